// What the whatif that runs a sandbox does for those who ask. server.ts calls one method at a time.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Job, Running } from '../../backends/backend.js';
import { marksIn } from '../../backends/family.js';
import type { LiveView, Preview, PreviewRequest } from '../../backends/live-view.js';
import { newId } from '../../base/ids.js';
import { BEFORE_REWIND, changesSince, type Rewound } from '../checkpoints/kept.js';
import { flushCheckpoints } from '../checkpoints/record.js';
import { checkExists } from '../checkpoints/restore.js';
import { thin } from '../checkpoints/thin.js';
import type { RunOptions } from '../options/given.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { removeTree } from '../../base/fs/batch.js';
import { nameIn } from '../../base/platform/own-process.js';
import { recover } from '../../commit/journal/recover.js';
import { labelOf } from '../../store/catalog.js';
import { writeChanges } from '../../store/change-file.js';
import { NO_TIMELINE } from '../../store/timeline.js';
import { raw } from '../../base/text/bytes.js';
import type { Processes } from '../../backends/family.js';
import { pauseAll } from './pause.js';
import type { Description, Invitation, Results, ShowRequest } from './protocol.js';
import { Recorder } from './recorder.js';

export class Session {
  readonly recorder: Recorder;
  /** The commands that have joined. */
  readonly joined = new Set<Processes>();
  readonly #firstNumber: number;

  constructor(
    private readonly stored: StoredSandbox,
    private readonly job: Job,
    private readonly options: RunOptions,
    readonly view: LiveView,
  ) {
    this.recorder = new Recorder(stored, view, job.since);
    this.#firstNumber = (stored.state.timeline ?? NO_TIMELINE).nextNumber;
  }

  describe(): Description {
    const { store, directory, state } = this.stored;
    const label = labelOf(store, this.stored);
    return { id: state.id, label, directory, timeline: state.timeline ?? NO_TIMELINE };
  }

  /** Whatever `action` pauses goes on when it ends. Without `scratch`, the one it gets goes too. */
  async #withPreviewRequest<T>(
    running: Running,
    action: (request: PreviewRequest) => Promise<T>,
    scratch?: string,
  ): Promise<T> {
    const run = join(this.job.directory, this.job.run);
    const family = { run, marks: marksIn(this.view.command.environment, run) };
    let pausing: Promise<() => void> | undefined;
    const pause = async (): Promise<void> => {
      pausing ??= pauseAll([running, ...this.joined], family);
      await pausing;
    };
    const folder = scratch ?? this.#newScratch();
    try {
      return await action({ scratch: folder, pause });
    } finally {
      // If it has failed, `action` has thrown that, and nothing is paused.
      await pausing?.then(
        (resume) => resume(),
        () => {},
      );
      if (scratch === undefined) await removeTree(join(this.job.directory, folder));
    }
  }

  #newScratch(): string {
    const scratch = join(this.job.run, `preview-${newId()}`);
    mkdirSync(raw(join(this.job.directory, scratch)), 0o700);
    return scratch;
  }

  async allow(peer: string): Promise<void> {
    await (await import('../network/rules.js')).allowPeer(this.job.controls, peer);
  }

  async checkpoint(running: Running, text: string): Promise<number> {
    const draft = await this.#withPreviewRequest(running, async (request) => {
      await request.pause();
      return this.recorder.draft(request);
    });
    const number = await this.recorder.enter(draft, text);
    await thin(this.stored);
    return number;
  }

  async rewind(running: Running, to: number | undefined): Promise<Rewound> {
    const { stored, job, view, recorder } = this;
    if (to !== undefined) checkExists(stored, to);
    const { rewindRunning } = await import('./rewind.js');
    const { globMatcher } = await import('../../tree/globs.js');
    const { persist, cwd } = this.options;
    const isPersisted = persist && globMatcher(persist, cwd);
    const rewound = await this.#withPreviewRequest(running, async (request) => {
      await request.pause();
      const from = await recorder.enterIfNew(await recorder.draft(request), BEFORE_REWIND);
      const present = await recorder.head();
      recorder.forget();
      return rewindRunning({ stored, job, view, running, present, from, isPersisted }, to);
    });
    await thin(stored);
    return rewound;
  }

  /** Gives the function that removes the look's files, too. */
  async look(running: Running): Promise<[Results['look'], () => Promise<void>]> {
    const scratch = this.#newScratch();
    const result = await this.#withPreviewRequest(
      running,
      (request) => this.view.preview(request, (found) => this.#writeList(found, scratch)),
      scratch,
    );
    return [result, () => removeTree(join(this.job.directory, scratch))];
  }

  async #writeList({ set, notes }: Preview, scratch: string): Promise<Results['look']> {
    const list = join(this.job.directory, scratch, 'changes.jsonl');
    await writeChanges(list, [set.changes], set.times, set.parents);
    return { list, count: set.changes.length, notes };
  }

  /** For a commit of a part of the frozen project, which another whatif makes during `use`. */
  async lend(running: Running, use: (result: Results['lend']) => Promise<void>): Promise<void> {
    const { stored } = this;
    const { projectIn } = await import('../frozen/project.js');
    await this.#withPreviewRequest(running, async (request) => {
      await request.pause();
      await this.view.preview(request, async (found) =>
        use(await this.#writeList(found, request.scratch)),
      );
      // The other may have been killed halfway.
      await recover(stored.store, this.options);
      stored.reload();
      projectIn(stored)?.reload();
      this.recorder.forget();
    });
  }

  async show(
    running: Running,
    asked: ShowRequest,
    write: (bytes: Buffer) => void,
  ): Promise<number> {
    const { stored, view } = this;
    const { show } = await import('./show.js');
    return this.#withPreviewRequest(running, async (request) => {
      // Otherwise a symlink could take a directory's place while we read, and lead us to a hidden file.
      if (asked.form === 'diff') await request.pause();
      return view.preview(request, async ({ set }) => {
        const { since } = asked;
        const shown = since === undefined ? set : await changesSince(stored, since, set);
        return show({ stored, view, identity: this.job.controls.identity }, shown, asked, write);
      });
    });
  }

  invite(running: Running): Invitation {
    const { cwd, environment, umask } = this.view.command;
    const given = new Set(this.options.environment);
    const names = new Set(environment.map(nameIn));
    return {
      ticket: this.view.ticket(running),
      cwd,
      variables: environment.filter((entry) => !given.has(entry) || nameIn(entry) === 'WHATIF'),
      dropped: [...given].map(nameIn).filter((name) => !names.has(name)),
      access: this.stored.state.access,
      umask,
    };
  }

  /**
   * Checkpoints are not flushed one by one, since a running sandbox is lost in a power cut anyway.
   */
  async finish(): Promise<void> {
    const { checkpoints } = this.stored.state.timeline ?? NO_TIMELINE;
    const made = checkpoints.filter(({ number }) => number >= this.#firstNumber);
    if (made.length === 0) return;
    await this.stored.markingFailedFlush(() => flushCheckpoints(this.job.directory, made));
  }
}
