// A channel leads the command's output through whatif, which can then record it, or put lines of
// its own in between. This file has the channel that is a pipe; pty.ts has the terminal.
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { attempt } from '../../base/errors.js';
import type { Descriptor, Running } from '../../backends/backend.js';
import { isWindows } from '../../base/platform/index.js';
import { Relay } from './relay.js';

export interface Channel {
  /** The descriptors that the command is to have. */
  stdio: Descriptor[];
  start(running: Running): Relay;
  /** Call it whether or not it was started. Gives what went wrong on the way, if anything did. */
  close(): Promise<string | undefined>;
}

interface FifoEnds {
  readEnd: number;
  writeEnd: number;
}

/** Whether the descriptor leads to the same file as our stderr. */
export function isStderr(descriptor: Descriptor | undefined): boolean {
  if (typeof descriptor !== 'number') return false;
  // Under Wine this fails for a file that is open only for appending.
  const [file, stderr] = [descriptor, 2].map((fd) => attempt(() => fstatSync(fd)));
  if (!file || !stderr) return descriptor === 2;
  return file.dev === stderr.dev && file.ino === stderr.ino;
}

/** A real pipe, by way of a FIFO. Node's own are sockets, with which `echo > /dev/stderr` fails. */
export async function openFifo(): Promise<FifoEnds> {
  const { default: tmp } = await import('tmp');
  const { execa } = await import('execa');
  const directory = tmp.dirSync({ prefix: 'whatif', unsafeCleanup: true });
  try {
    const path = join(directory.name, 'pipe');
    // A command that runs as another user opens it again for /dev/stderr, so all may write.
    await execa('mkfifo', ['-m', '622', path], { stdio: 'ignore' });
    const readEnd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    return { readEnd, writeEnd: openSync(path, constants.O_WRONLY) };
  } finally {
    directory.removeCallback();
  }
}

/**
 * A channel for all that the command would write to the file or pipe that is our stderr. Undefined
 * where no FIFO can be made. The command then writes there itself, and our lines may split its.
 */
export async function pipeToStderr(stdio: readonly Descriptor[]): Promise<Channel | undefined> {
  if (isWindows) return undefined;
  // Without mkfifo or a temporary directory, --watch still works.
  const pipe = await openFifo().catch(() => undefined);
  if (!pipe) return undefined;
  const { readEnd, writeEnd } = pipe;
  const stream = new Socket({ fd: readEnd, readable: true, writable: false });
  return {
    stdio: stdio.map((descriptor, fd) => {
      const isOutput = fd === 1 || fd === 2;
      return isOutput && isStderr(descriptor) ? writeEnd : descriptor;
    }),
    // When our reader leaves, the command meets a broken pipe, as it would have without us.
    start: () => new Relay(stream, readEnd, 2, { onReaderGone: () => stream.destroy() }),
    close: () => {
      stream.destroy();
      closeSync(writeEnd);
      return Promise.resolve(undefined);
    },
  };
}
