// Lets other processes reach a sandbox while its command runs: see ../running/. A command that ends
// at once pays for a timer and no more.
import { join } from 'node:path';
import type { Job, Running } from '../../backends/backend.js';
import type { Prepared } from '../../backends/interface.js';
import { describe } from '../../base/errors.js';
import { SPOOL_LIMITS } from '../../base/fs/spool.js';
import type { LiveView } from '../../backends/live-view.js';
import type { Logins } from '../agent/logins.js';
import type { PrivateChanges } from '../private/index.js';
import type { LiveServer } from '../running/server.js';
import type { Session } from '../running/session.js';
import { isWindows } from '../../base/platform/index.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import type { RunOptions } from '../options/given.js';

/** Less than another whatif takes to start. One that comes too early tries again. */
const LISTEN_AFTER_MS = 30;
/** With fewer changes from earlier runs, a checkpoint that reads them all is quick enough. */
const MANY_CHANGES = 2000;

export class Reachable {
  #session: Promise<Session> | undefined;
  #view: Promise<LiveView> | undefined;
  #logins: Logins | undefined;
  #server: LiveServer | undefined;
  #listening: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #hasEnded = false;

  constructor(
    private readonly stored: StoredSandbox,
    private readonly job: Job,
    private readonly prepared: Prepared,
    private readonly options: RunOptions,
    private readonly privateChanges: PrivateChanges | undefined,
  ) {}

  #openView(): Promise<LiveView> {
    const { job, prepared, privateChanges } = this;
    this.#view ??= prepared.liveView().then((view) => privateChanges?.hideIn(view, job) ?? view);
    return this.#view;
  }

  #openSession = (): Promise<Session> => {
    const { stored, job, options } = this;
    this.#session ??= import('../running/session.js').then(
      async ({ Session }) => new Session(stored, job, options, await this.#openView()),
    );
    return this.#session;
  };

  async beforeLaunch(): Promise<void> {
    this.#logins = this.privateChanges?.loginsOf(this.job);
    const { count, revision, timeline } = this.stored.state;
    if (isWindows || count < MANY_CHANGES || timeline?.headRevision !== revision) return;
    // The listing that makes it quick would fill the memory, for a checkpoint that may never come.
    if (count > SPOOL_LIMITS.held) return;
    const { recorder } = await this.#openSession();
    await recorder.startFromHead(this.job.earlier);
  }

  afterLaunch(running: Running): void {
    this.#logins?.start(async () => (await this.#openView()).openFiles(running));
    if (isWindows) return;
    this.#timer = setTimeout(() => {
      this.#listening = this.#listen(running).catch((error: unknown) => {
        // The way into a sandbox closes a moment before we hear of its end.
        setTimeout(() => this.#complain(error), 1000).unref();
      });
    }, LISTEN_AFTER_MS);
  }

  #complain(error: unknown): void {
    if (this.#hasEnded) return;
    this.options.notice?.(`no checkpoint, look or join can reach this run: ${describe(error)}`);
  }

  async #listen(running: Running): Promise<void> {
    const { job } = this;
    const { LiveServer } = await import('../running/server.js');
    this.#server = new LiveServer({
      running,
      runDirectory: join(job.directory, job.run),
      innerDirectory: running.socketDirectory,
      isOtherUser: job.controls.identity.length > 0,
      session: this.#openSession,
    });
    await this.#server.listen();
  }

  /** Call when the command has ended, before the scan. */
  async close(): Promise<void> {
    this.#hasEnded = true;
    clearTimeout(this.#timer);
    await this.#logins?.stop();
    await this.#listening;
    await this.#server?.close();
    await (await this.#session)?.finish();
  }
}
