// Types into the command's terminal under --pty: the user's keys or, where there is no keyboard,
// the data on our stdin.
import type { Readable } from 'node:stream';
import { isatty } from 'node:tty';
import { openKeyboard, stty } from '../../base/terminal/terminal.js';
import { writeFully } from './relay.js';

/** Stops the typing, and puts our own terminal back as it was. */
export type StopInput = () => Promise<void>;

/** Ctrl-D. In the middle of a line it only hands over what has been typed. */
const END_OF_FILE = '\x04';
/** Ctrl-V, which makes the next key plain data. */
const LITERAL_NEXT = '\x16';
const EACH_SPECIAL_KEY = /[\x04\x16]/g;
/** A terminal drops what it cannot hold of a line: past 1,024 bytes on macOS. */
const LONGEST_LINE = 500;
const EACH_NEWLINE_OR_PIECE = /[^\n]{1,250}|\n/g;
/** A terminal's end of file is read only once, so it is typed again at this interval. */
const END_OF_FILE_INTERVAL_MS = 250;

/** For `stty`. With these modes, only Ctrl-D and Ctrl-V mean anything to the terminal. */
export const MODES_FOR_DATA = [
  '-echo',
  '-isig',
  '-ixon',
  '-icrnl',
  ...['erase', 'kill', 'werase', 'rprnt', 'discard'].flatMap((key) => [key, 'undef']),
];

/** An input that fails, as a terminal does when it hangs up, has simply ended. */
const ignoreError = (): void => {};

/** Writes to the master side of a terminal, one write after the other. */
class TerminalWriter {
  #isOpen = true;
  #lastWrite = Promise.resolve(true);

  constructor(private readonly master: number) {}

  /** False if the terminal takes no more. */
  write(bytes: Buffer): Promise<boolean> {
    const isOpen = (): boolean => this.#isOpen;
    this.#lastWrite = this.#lastWrite.then(
      () => isOpen() && writeFully(this.master, bytes, isOpen),
    );
    return this.#lastWrite;
  }

  /** Writes all that the stream gives, and reads it no faster than the command does. */
  pipeFrom(stream: Readable, translate = (bytes: Buffer): Buffer => bytes): StopInput {
    const onData = (bytes: Buffer): void => {
      stream.pause();
      void this.write(translate(bytes)).then((isTaken) => {
        if (isTaken) stream.resume();
      });
    };
    stream.on('error', ignoreError).on('data', onData).resume();
    return async () => {
      this.#isOpen = false;
      stream.off('data', onData).pause();
      await this.#lastWrite;
    };
  }
}

/** Turns data into the keys that make a terminal hand over exactly that data. */
class KeyEncoder {
  /** How many bytes the terminal holds of an unfinished line. */
  #column = 0;

  encode(bytes: Buffer): Buffer {
    const text = bytes.toString('latin1');
    const keys = text.replace(EACH_NEWLINE_OR_PIECE, (piece) => this.#encodePiece(piece));
    return Buffer.from(keys, 'latin1');
  }

  /** An unfinished line takes one Ctrl-D to hand it over, and another to end the file. */
  endOfFile(): Buffer {
    const keys = END_OF_FILE.repeat(this.#column > 0 ? 2 : 1);
    this.#column = 0;
    return Buffer.from(keys);
  }

  #encodePiece(piece: string): string {
    const keys = piece.replace(EACH_SPECIAL_KEY, `${LITERAL_NEXT}$&`);
    this.#column = piece === '\n' ? 0 : this.#column + piece.length;
    if (this.#column < LONGEST_LINE) return keys;
    this.#column = 0;
    return keys + END_OF_FILE;
  }
}

/** In raw mode: our stdin if that is a terminal, and else /dev/tty. */
function rawKeyboard(): { stream: Readable; close(): void } | undefined {
  if (!isatty(0)) return openKeyboard();
  const stream = process.stdin.on('error', ignoreError).setRawMode(true);
  return { stream, close: () => stream.setRawMode(false) };
}

/** Passes every key on, Ctrl-C too. `output` is where the command's terminal is shown. */
export function forwardKeys(master: number, output: number): StopInput | undefined {
  const keyboard = rawKeyboard();
  if (!keyboard) return undefined;
  // Node's raw mode still turns LF into CRLF, which is for the command's terminal to decide.
  const savedModes = isatty(output) ? stty(output, '-g') : undefined;
  if (savedModes) stty(output, '-opost');
  const stop = new TerminalWriter(master).pipeFrom(keyboard.stream);
  return async () => {
    await stop();
    if (savedModes) stty(output, savedModes);
    keyboard.close();
  };
}

/**
 * Passes our stdin on. A program that reads lines gets its exact bytes, and then the end of the
 * file as often as it asks.
 */
export function forwardData(master: number): StopInput {
  const writer = new TerminalWriter(master);
  const encoder = new KeyEncoder();
  let timer: NodeJS.Timeout | undefined;
  const sendEnd = (): void => {
    void writer.write(encoder.endOfFile()).then((isTaken) => {
      if (isTaken) timer = setTimeout(sendEnd, END_OF_FILE_INTERVAL_MS);
    });
  };

  const { stdin } = process;
  const stop = writer.pipeFrom(stdin, (bytes) => encoder.encode(bytes));
  if (stdin.readable) stdin.once('end', sendEnd).once('error', sendEnd);
  else sendEnd();
  return async () => {
    stdin.off('end', sendEnd).off('error', sendEnd);
    await stop();
    clearTimeout(timer);
  };
}
