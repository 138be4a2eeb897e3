// What is typed into the command's terminal: the user's keys or, where there is no keyboard, our stdin.
import type { Readable } from 'node:stream';
import { isatty } from 'node:tty';
import { stty } from '../terminal/stty.js';
import { openKeyboard } from '../terminal/terminal.js';
import { writeFully } from './relay.js';

/** Gives all back as it was. */
export type Stop = () => Promise<void>;

const [END_OF_FILE, LITERALLY] = ['\x04', '\x16'];
/** A terminal drops what it cannot hold of a line: 1,024 bytes on macOS. */
const LONGEST_LINE = 500;
const END_EVERY_MS = 250;

/** With these modes, only the two characters above mean anything to the terminal. */
export const MODES_FOR_DATA = [
  '-echo',
  '-isig',
  '-ixon',
  '-icrnl',
  ...['erase', 'kill', 'werase', 'rprnt', 'discard'].flatMap((key) => [key, 'undef']),
];

class Typist {
  #isOpen = true;
  #queue = Promise.resolve(true);

  constructor(private readonly master: number) {}

  type(bytes: Buffer): Promise<boolean> {
    return (this.#queue = this.#queue.then(
      () => this.#isOpen && writeFully(this.master, bytes, () => this.#isOpen),
    ));
  }

  /** Reads no faster than the command does. */
  follow(stream: Readable, translate = (bytes: Buffer): Buffer => bytes): Stop {
    const take = (bytes: Buffer): void => {
      stream.pause();
      void this.type(translate(bytes)).then((isTaken) => isTaken && stream.resume());
    };
    stream
      .on('error', () => {})
      .on('data', take)
      .resume();
    return async () => {
      this.#isOpen = false;
      stream.off('data', take).pause();
      await this.#queue;
    };
  }
}

/** Every key goes to the command's terminal, Ctrl-C too. `output` is where that terminal is shown. */
export function forwardKeys(master: number, output: number): Stop | undefined {
  const keyboard = isatty(0)
    ? {
        stream: process.stdin.on('error', () => {}).setRawMode(true),
        close: () => process.stdin.setRawMode(false),
      }
    : openKeyboard();
  if (!keyboard) return undefined;
  // Raw mode leaves this on, but the command's terminal has done it already, or was told not to.
  const modes = isatty(output) ? stty(output, '-g') : undefined;
  if (modes) stty(output, '-opost');
  const stop = new Typist(master).follow(keyboard.stream);
  return async () => {
    await stop();
    if (modes) stty(output, modes);
    keyboard.close();
  };
}

/** A program that reads lines gets exactly the bytes of our stdin, and then the end of the file as often as it asks. */
export function forwardData(master: number): Stop {
  const typist = new Typist(master);
  let column = 0;
  // In the middle of a line, the end-of-file key only hands over what has been typed.
  const translate = (bytes: Buffer): Buffer =>
    Buffer.from(
      bytes.toString('latin1').replace(/[^\n]{1,250}|\n/g, (part) => {
        column = part === '\n' ? 0 : column + part.length;
        const isFull = column >= LONGEST_LINE;
        if (isFull) column = 0;
        return part.replace(/[\x04\x16]/g, `${LITERALLY}$&`) + (isFull ? END_OF_FILE : '');
      }),
      'latin1',
    );

  let timer: NodeJS.Timeout | undefined;
  const sendEnd = (): void => {
    const keys = END_OF_FILE.repeat(column > 0 ? 2 : 1);
    column = 0;
    void typist
      .type(Buffer.from(keys))
      .then((isTaken) => isTaken && (timer = setTimeout(sendEnd, END_EVERY_MS)));
  };
  const { stdin } = process;
  const stop = typist.follow(stdin, translate);
  if (stdin.readable) stdin.once('end', sendEnd).once('error', sendEnd);
  else sendEnd();
  return async () => {
    stdin.off('end', sendEnd).off('error', sendEnd);
    await stop();
    clearTimeout(timer);
  };
}
