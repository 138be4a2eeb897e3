// --watch: polls for changes while the command runs, and reports them on stderr. The reports are
// a preview; the scan after the run is what counts.
import { isatty } from 'node:tty';
import type { Running } from '../../backends/backend.js';
import { isWithinAny } from '../../base/paths.js';
import type { CompiledFilters } from '../../tree/filters.js';
import type { RunOptions } from '../options/given.js';
import { privateMatcher } from '../private/rules.js';
import type { Sandbox } from '../sandbox.js';
import type { Palette } from '../../base/terminal/colour.js';
import { Layout } from '../../base/terminal/layout.js';
import { terminalSize } from '../../base/terminal/terminal.js';
import { type EntryAtStart, baselineOf } from './baseline.js';
import { digest, type DigestLine, MOST_LINES } from './digest.js';
import type { Outlet } from './outlets.js';
import { type ObservedChange, Poller } from './poller.js';

export interface WatchOptions {
  cwd: string;
  palette: Palette;
  filters: CompiledFilters;
  sandbox: Sandbox;
  run: Pick<RunOptions, 'persist' | 'cwd'>;
}

/** How long one poll may take. The next goes on where it stopped. */
const POLL_MS = 15;
/** The last poll goes by entries, so that a busy machine loses no report. */
const LAST_POLL_ENTRIES = 5000;
const SHORTEST_PAUSE_MS = 100;
/** The pause after a poll is so many times as long as the poll, which bounds the cost. */
const PAUSE_FACTOR = 15;
/** After more changes than there are lines for, the next report waits this long. */
const FLOOD_PAUSE_MS = 1000;

const COLOURS = { added: 'green', modified: 'yellow', deleted: 'red' } as const;
const LABEL_WIDTH = 'whatif: modified '.length;
const NARROWEST_SUBJECT = 8;

export class Watch {
  /** By path, the changes that have not been reported yet. */
  readonly #pending = new Map<string, ObservedChange>();
  #poller: Poller | undefined;
  /** The round that the last poll left unfinished. */
  #round: Generator<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #quietUntil = 0;

  private constructor(
    private readonly options: WatchOptions,
    private readonly baseline: EntryAtStart,
    /** Undefined unless stderr is a terminal. */
    private readonly layout: Layout | undefined,
  ) {}

  /** Call before the run, while the sandbox has only the changes of its earlier runs. */
  static async prepare(options: WatchOptions): Promise<Watch> {
    const earlier = await options.sandbox.stream();
    const layout = isatty(2) ? await Layout.of(terminalSize().columns, options.palette) : undefined;
    return new Watch(options, baselineOf(earlier), layout);
  }

  start({ watched }: Running, outlet: Outlet): void {
    const { sandbox, filters, run } = this.options;
    const { time, hidden, shared } = sandbox.state;
    // What a backend does to hide or share these paths can look like a change.
    const ownPaths = [sandbox.store.path, sandbox.directory, ...hidden, ...shared];
    const isPrivate = sandbox.state.private && privateMatcher(sandbox.state.private, run);
    const report = (change: ObservedChange): void => {
      const { path, isDirectory } = change;
      if (isWithinAny(path, ownPaths) || isPrivate?.(path, isDirectory)) return;
      if (filters.passes(path, isDirectory)) this.#pending.set(path, change);
    };
    this.#poller = new Poller({ watched, since: time, baseline: this.baseline, report });
    this.#timer = setTimeout(() => this.#tick(outlet), SHORTEST_PAUSE_MS);
  }

  /** Polls once more. Gives the lines that have not been shown yet. */
  stop(): string[] {
    clearTimeout(this.#timer);
    // An unfinished round has not seen what changed in the directories that it had passed.
    for (const round of [this.#round, this.#poller?.round()]) {
      for (let left = LAST_POLL_ENTRIES; left > 0 && round?.next().done === false;) left--;
    }
    return this.#takeLines();
  }

  #tick(outlet: Outlet): void {
    const started = performance.now();
    this.#poll();
    if (this.#pending.size > 0 && started >= this.#quietUntil) outlet(() => this.#takeLines());
    const pause = Math.max(SHORTEST_PAUSE_MS, PAUSE_FACTOR * (performance.now() - started));
    this.#timer = setTimeout(() => this.#tick(outlet), pause);
  }

  #poll(): void {
    this.#round ??= this.#poller?.round();
    const deadline = performance.now() + POLL_MS;
    while (this.#round && performance.now() < deadline) {
      const step = this.#round.next();
      if (step.done) this.#round = undefined;
    }
  }

  /** The lines for the pending changes, which then count as reported. */
  #takeLines(): string[] {
    if (this.#pending.size > MOST_LINES) this.#quietUntil = performance.now() + FLOOD_PAUSE_MS;
    const lines = digest(this.#pending.values(), this.options.cwd);
    this.#pending.clear();
    return lines.map((line) => this.#format(line));
  }

  #format({ kind, subject }: DigestLine): string {
    const { palette } = this.options;
    const label = `${palette.dim('whatif:')} ${palette[COLOURS[kind]](kind)}`;
    if (!this.layout) return `${label} ${subject}`;
    // The last column stays free, so that the line cannot wrap.
    const room = Math.max(NARROWEST_SUBJECT, terminalSize().columns - 1 - LABEL_WIDTH);
    return `${label} ${this.layout.elide(subject, room)}`;
  }
}
