// Sets up all that whatif does beside a running command: --watch, --pty and --record.
import { fstatSync } from 'node:fs';
import { isatty } from 'node:tty';
import type { Descriptor, Running } from '../../backends/backend.js';
import { writeLines } from '../../base/platform/output.js';
import type { RecordOptions } from './asciicast.js';
import { type Channel, isStderr, pipeToStderr } from './channel.js';
import { aboveCursor, betweenLines, immediately, type Outlet } from './outlets.js';
import { Pty } from './pty.js';
import type { Relay } from './relay.js';
import { Watch, type WatchOptions } from './watch.js';

export interface LiveOptions {
  stdio: Descriptor[];
  pty: boolean;
  record: RecordOptions | undefined;
  watch: WatchOptions | undefined;
  notice(message: string): void;
}

export interface Live {
  /** The descriptors that the command is to have. */
  stdio: Descriptor[];
  /** Whether it needs a session of its own, with its stdout as the terminal. */
  ownSession: boolean;
  /** Call when the command has started. */
  attend(running: Running): void;
  /** Call when it has ended, or could not start. Gives the terminal back. */
  close(): Promise<void>;
}

/** Undefined if the command's output need not pass through whatif. */
async function openChannel(options: LiveOptions): Promise<Channel | undefined> {
  const { stdio, pty, record, watch } = options;
  if (pty || record !== undefined) return Pty.open(stdio, record);
  // A terminal stays the command's own, and /dev/null has no lines to keep whole.
  if (watch && !fstatSync(2).isCharacterDevice()) return pipeToStderr(stdio);
  return undefined;
}

/** How the reports of --watch get to stderr. `relay` is there if the command has a channel. */
function chooseOutlet(relay: Relay | undefined): Outlet {
  if (!relay) return isatty(2) && process.env.TERM !== 'dumb' ? aboveCursor : immediately('\n');
  // With a channel, a terminal of ours is in raw mode.
  const ending = isatty(2) ? '\r\n' : '\n';
  return isStderr(relay.target) ? betweenLines(relay, ending) : immediately(ending);
}

class LiveRun implements Live {
  readonly stdio: Descriptor[];
  readonly ownSession: boolean;
  #relay: Relay | undefined;
  #closed: Promise<void> | undefined;

  constructor(
    private readonly options: LiveOptions,
    private readonly watch: Watch | undefined,
    private readonly channel: Channel | undefined,
  ) {
    this.stdio = channel?.stdio ?? options.stdio;
    this.ownSession = channel instanceof Pty;
  }

  attend(running: Running): void {
    this.#relay = this.channel?.start(running);
    this.watch?.start(running, chooseOutlet(this.#relay));
  }

  close(): Promise<void> {
    this.#closed ??= this.#close();
    return this.#closed;
  }

  async #close(): Promise<void> {
    // The relay drops a report that is waiting, and the watch then hands that over.
    const relayed = this.#relay?.finish();
    const lastReports = this.watch?.stop() ?? [];
    await relayed;
    const failure = await this.channel?.close();
    if (lastReports.length > 0) this.#showLast(lastReports);
    if (failure !== undefined) this.options.notice(failure);
  }

  #showLast(reports: string[]): void {
    const relay = this.#relay;
    if (!this.channel && isatty(2)) chooseOutlet(undefined)(() => reports);
    else if (relay?.isInsideLine && isStderr(relay.target)) writeLines(2, ['', ...reports]);
    else writeLines(2, reports);
  }
}

/** Throws if something is missing, so call it before the command runs. */
export async function prepareLive(options: LiveOptions): Promise<Live> {
  const watch = options.watch && (await Watch.prepare(options.watch));
  return new LiveRun(options, watch, await openChannel(options));
}
