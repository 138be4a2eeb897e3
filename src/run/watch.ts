// --watch: tells of changes while the command runs. It is a preview; the scan after the run is what counts.
import { isatty } from 'node:tty';
import type { Running } from '../backends/backend.js';
import { isWithinAny } from '../base/paths.js';
import type { Change } from '../changes/model.js';
import type { Choice } from '../changes/select.js';
import type { Sandbox } from '../core/sandbox.js';
import type { Palette } from '../terminal/colour.js';
import { Layout } from '../terminal/layout.js';
import { terminalSize } from '../terminal/terminal.js';
import { type Baseline, baselineOf } from './baseline.js';
import { digest, MOST_LINES } from './digest.js';
import type { Outlet } from './outlets.js';
import { type Sighting, Survey } from './survey.js';

export interface WatchOptions {
  cwd: string;
  palette: Palette;
  filters: Choice;
  sandbox: Sandbox;
}

const SLICE_MS = 15;
const LEAST_REST_MS = 100;
/** The rest after a look is so many times as long as the look, which bounds what watching can cost. */
const REST_FACTOR = 15;
/** A flood is summed up once a second. */
const FLOOD_PAUSE_MS = 1000;
const STYLES = { added: 'green', modified: 'yellow', deleted: 'red' } as const;
const LABEL_WIDTH = 'whatif: modified '.length;

/** As much of a change as a filter looks at. */
const asChange = ({ path, kind, isDirectory }: Sighting): Change =>
  ({
    path,
    kind,
    after: { type: isDirectory ? 'directory' : 'file' },
  }) as Change;

export class Watch {
  readonly #pending = new Map<string, Sighting>();
  #survey: Survey | undefined;
  #round: Generator<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #quietUntil = 0;

  private constructor(
    private readonly options: WatchOptions,
    private readonly baseline: Baseline,
    private readonly layout: Layout | undefined,
  ) {}

  static async prepare(options: WatchOptions): Promise<Watch> {
    const { changes } = await options.sandbox.changes();
    return new Watch(
      options,
      baselineOf(changes),
      isatty(2) ? await Layout.of(terminalSize().columns, options.palette) : undefined,
    );
  }

  start({ watched }: Running, outlet: Outlet): void {
    const { wanted, unwanted } = this.options.filters;
    const {
      store,
      directory,
      state: { time, hidden, shared },
    } = this.options.sandbox;
    // These are hidden by whiteouts, or mounted on stand-ins.
    const unseen = [store.path, directory, ...hidden, ...shared];
    this.#survey = new Survey(
      {
        watched,
        isCopy: watched.some(({ isCopy }) => isCopy),
        since: time,
        baseline: this.baseline,
      },
      (sighting) => {
        if (
          isWithinAny(sighting.path, unseen) ||
          wanted?.(asChange(sighting)) === false ||
          unwanted?.(asChange(sighting))
        )
          return;
        this.#pending.set(sighting.path, sighting);
      },
    );
    const tick = (): void => {
      const started = performance.now();
      this.#look();
      if (this.#pending.size > 0 && started >= this.#quietUntil) outlet(() => this.#lines());
      this.#timer = setTimeout(
        tick,
        Math.max(LEAST_REST_MS, REST_FACTOR * (performance.now() - started)),
      );
    };
    this.#timer = setTimeout(tick, LEAST_REST_MS);
  }

  /** Goes on where the last look ended. */
  #look(): void {
    const round = (this.#round ??= this.#survey?.round());
    for (const end = performance.now() + SLICE_MS; round && performance.now() < end;) {
      if (round.next().done) return void (this.#round = undefined);
    }
  }

  #lines(): string[] {
    const {
      options: { cwd, palette },
      layout,
    } = this;
    if (this.#pending.size > MOST_LINES) this.#quietUntil = performance.now() + FLOOD_PAUSE_MS;
    const lines = digest(this.#pending.values(), cwd);
    this.#pending.clear();
    const room = layout && Math.max(8, terminalSize().columns - 1 - LABEL_WIDTH);
    return lines.map(
      ({ kind, subject }) =>
        `${palette.dim('whatif:')} ${palette[STYLES[kind]](kind)} ${layout?.elide(subject, room as number) ?? subject}`,
    );
  }

  /** Takes one more short look. Gives the lines that have not been shown yet. */
  stop(): string[] {
    clearTimeout(this.#timer);
    this.#look();
    return this.#lines();
  }
}
