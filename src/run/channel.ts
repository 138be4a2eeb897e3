// A way for the command's output that leads through whatif.
import { spawnSync } from 'node:child_process';
import { closeSync, constants, fstatSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Descriptor, Running } from '../backends/backend.js';
import { attempt } from '../base/errors.js';
import { Relay } from './relay.js';

export interface Channel {
  /** What the command is to have. */
  stdio: Descriptor[];
  /** Where its output goes in the end. */
  target: number;
  start(running: Running): Relay;
  /** Whether or not it was started. Gives what went wrong on the way, if anything did. */
  close(): Promise<string | undefined>;
}

export function isStderr(descriptor: Descriptor | undefined): boolean {
  if (typeof descriptor !== 'number') return false;
  const [one, other] = [fstatSync(descriptor), fstatSync(2)];
  return one.dev === other.dev && one.ino === other.ino;
}

/** A real pipe. Node's are sockets, with which `echo > /dev/stderr` fails. */
function openPipe(): [reading: number, writing: number] {
  const directory = mkdtempSync(join(tmpdir(), 'whatif-'));
  try {
    const path = join(directory, 'pipe');
    spawnSync('mkfifo', ['-m', '622', path], { stdio: 'ignore' });
    return [
      openSync(path, constants.O_RDONLY | constants.O_NONBLOCK),
      openSync(path, constants.O_WRONLY),
    ];
  } finally {
    rmSync(directory, { recursive: true });
  }
}

/** For all that the command would write to the file or pipe that is our stderr. Undefined where there are no FIFOs. */
export function pipeToStderr(stdio: readonly Descriptor[]): Channel | undefined {
  const ends = attempt(openPipe);
  if (!ends) return undefined;
  const [reading, writing] = ends;
  const stream = new Socket({ fd: reading, readable: true, writable: false });
  return {
    stdio: stdio.map((descriptor, fd) =>
      (fd === 1 || fd === 2) && isStderr(descriptor) ? writing : descriptor,
    ),
    target: 2,
    // The command then meets a broken pipe, as it would have without us.
    start: () => new Relay(stream, reading, 2, { unread: () => stream.destroy() }),
    close: () => {
      stream.destroy();
      closeSync(writing);
      return Promise.resolve(undefined);
    },
  };
}
