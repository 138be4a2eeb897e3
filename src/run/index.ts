// All that whatif does beside a running command: --watch, --pty and --record.
import { fstatSync } from 'node:fs';
import { isatty } from 'node:tty';
import type { Descriptor, Running } from '../backends/backend.js';
import { writeLines } from '../platform/output.js';
import { type Channel, isStderr, pipeToStderr } from './channel.js';
import { aboveCursor, between, type Outlet, straight } from './outlets.js';
import { Pty } from './pty.js';
import type { Relay } from './relay.js';
import { Watch, type WatchOptions } from './watch.js';

export interface LiveOptions {
  stdio: Descriptor[];
  pty: boolean;
  record: string | undefined;
  watch: WatchOptions | undefined;
  notice(message: string): void;
}

export interface Live {
  /** What the command is to have. */
  stdio: Descriptor[];
  ownSession: boolean;
  /** Call when the command has started. */
  attend(running: Running): void;
  /** Call when it has ended, or could not start. Gives the terminal back. */
  close(): Promise<void>;
}

function outletFor(relay: Relay | undefined, channel: Channel | undefined): Outlet {
  const ending = isatty(2) ? '\r\n' : '\n';
  if (relay) return isStderr(channel?.target) ? between(relay, ending) : straight(ending);
  return isatty(2) && process.env.TERM !== 'dumb' ? aboveCursor : straight();
}

/** Throws if something is missing, so call it before the command runs. */
export async function prepareLive(options: LiveOptions): Promise<Live> {
  const watch = options.watch && (await Watch.prepare(options.watch));
  const pty =
    options.pty || options.record !== undefined
      ? await Pty.open(options.stdio, options.record)
      : undefined;
  const channel =
    pty ?? (watch && !fstatSync(2).isCharacterDevice() ? pipeToStderr(options.stdio) : undefined);
  let relay: Relay | undefined;
  let closing: Promise<void> | undefined;

  const close = async (): Promise<void> => {
    const finishing = relay?.finish();
    const last = watch?.stop() ?? [];
    const isInLine = (await finishing) === true && isStderr(channel?.target);
    const failure = await channel?.close();
    if (!channel && isatty(2) && last.length > 0) outletFor(undefined, undefined)(() => last);
    else if (last.length > 0) writeLines(2, isInLine ? ['', ...last] : last);
    if (failure !== undefined) options.notice(failure);
  };
  return {
    stdio: channel?.stdio ?? options.stdio,
    ownSession: pty !== undefined,
    attend: (running) => {
      relay = channel?.start(running);
      watch?.start(running, outletFor(relay, channel));
    },
    close: () => (closing ??= close()),
  };
}
