// The controlling terminal. Questions go there and answers come from there, whatever stdin and
// stderr are.
import { closeSync, openSync } from 'node:fs';
import { ReadStream, WriteStream } from 'node:tty';
import { spawnSync } from 'node:child_process';
import { attempt } from '../errors.js';
import { isWindows } from '../platform/index.js';

// The modes of a terminal, through stty(1).

/**
 * Reads or sets the modes of a terminal, of which Node knows only raw and not raw. Undefined where
 * that fails.
 */
export function stty(terminal: number, ...words: string[]): string | undefined {
  const { status, stdout } = spawnSync('stty', words, {
    stdio: [terminal, 'pipe', 'ignore'],
    encoding: 'latin1',
  });
  return status === 0 ? stdout.trim() : undefined;
}

const INPUT = isWindows ? '\\\\.\\CONIN$' : '/dev/tty';
const OUTPUT = isWindows ? '\\\\.\\CONOUT$' : '/dev/tty';

export interface Size {
  columns: number;
  rows: number;
}

/** A terminal that was never given a size reports 0. */
const sizeOf = (stream: WriteStream | undefined): Size => ({
  columns: stream?.columns || 80,
  rows: stream?.rows || 24,
});

/** Streams work on a copy of the descriptor where they can make one, and close only that. */
function open<T extends ReadStream | WriteStream>(
  path: string,
  make: (fd: number) => T,
): { stream: T; close: () => void } | undefined {
  const fd = attempt(() => openSync(path, 'r+'));
  if (fd === undefined) return undefined;
  const stream = attempt(() => make(fd));
  const close = (): void => {
    stream?.destroy();
    attempt(() => closeSync(fd));
  };
  if (!stream) return void close();
  // After a hang-up, all fails. The reader of keys notices that.
  stream.on('error', () => {});
  return { stream, close };
}

function withOutput<T>(action: (stream: WriteStream | undefined) => T): T {
  const output = open(OUTPUT, (fd) => new WriteStream(fd));
  try {
    return action(output?.stream);
  } finally {
    output?.close();
  }
}

export const hasTerminal = (): boolean => withOutput((stream) => stream !== undefined);

/** As it is now: it may have been resized. */
export const terminalSize = (): Size => withOutput(sizeOf);

export const show = (text: string): void => withOutput((stream) => void stream?.write(text));

export const showLines = (lines: readonly string[]): void =>
  show(lines.map((line) => `${line}\n`).join(''));

/** In raw mode until `close`. Undefined without a terminal. */
export function openKeyboard(): { stream: ReadStream; close: () => void } | undefined {
  const input = open(INPUT, (fd) => new ReadStream(fd));
  if (!input) return undefined;
  const { stream } = input;
  if (!stream.setRawMode(true).isRaw) return void input.close();
  return {
    stream,
    close: () => {
      if (!stream.destroyed) stream.setRawMode(false);
      input.close();
    },
  };
}

/** Lends descriptors of the terminal to `action`, as stdin, stdout and stderr for a program. */
export async function withTerminal<T>(
  action: (stdio: [number, number, number]) => Promise<T>,
): Promise<T> {
  const input = openSync(INPUT, 'r+');
  const output = openSync(OUTPUT, 'r+');
  try {
    return await action([input, output, output]);
  } finally {
    closeSync(input);
    closeSync(output);
  }
}

/**
 * Plain visible text, the usual alphabet, wrapping, a cursor, and the whole screen to scroll in.
 */
const PLAIN = '\x1b[0m\x1b(B\x0f\x1b[?7h\x1b[?25h\x1b7\x1b[r\x1b8';

/** Undoes what a command, above all one that was killed, may have left the terminal in. */
export async function makeLegible(mayEscape: boolean): Promise<void> {
  if (!isWindows) await withTerminal(([input]) => Promise.resolve(stty(input, 'opost', 'onlcr')));
  if (mayEscape) show(PLAIN);
}
