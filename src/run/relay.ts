// Passes the command's output on, byte for byte, and knows where a line of our own can go in between.
import { readSync, write } from 'node:fs';
import type { Readable } from 'node:stream';
import { attempt, codeOf } from '../base/errors.js';
import { sleep } from '../base/progress.js';

/** Not in one call that blocks: a slow reader must not keep whatif from its signals and its time limit. False if nobody reads. */
export async function writeFully(
  fd: number,
  bytes: Buffer,
  isWanted = (): boolean => true,
): Promise<boolean> {
  for (let done = 0; done < bytes.length;) {
    const result = await new Promise<number | Error>((resolve) =>
      write(fd, bytes, done, (error, count) => resolve(error ?? count)),
    );
    if (typeof result === 'number') done += result;
    else if (codeOf(result) === 'EAGAIN') await sleep(2);
    else return false;
    if (!isWanted()) return false;
  }
  return true;
}

const SCREEN_SWITCH = /\x1b\[\?(?:1049|1047|47)([hl])/g;
/** Styles and erasing leave the cursor where it is. */
const ENDS_LINE = /\n(\r|\x1b\[[\d;]*[mK]|\x1b\(B)*$/;
const TAIL = 64;
/** More than a pipe or a terminal holds. Only a process that outlived the command can write that much. */
const MOST_LEFT = 1 << 21;

export interface Listener {
  output?: ((bytes: Buffer) => void) | undefined;
  /** Nobody reads what is passed on any more. */
  unread?: (() => void) | undefined;
}

export class Relay {
  #queue = Promise.resolve(true);
  #tail = '\n';
  #isFullScreen = false;
  #waiting: (() => string) | undefined;

  /** `stream` reads `source`, which does not block. */
  constructor(
    private readonly stream: Readable,
    private readonly source: number,
    private readonly target: number,
    private readonly listener: Listener,
  ) {
    stream
      .on('error', () => {})
      .on('data', (bytes: Buffer) => {
        this.#take(bytes);
        stream.pause();
        void this.#queue.then(() => stream.resume());
      });
  }

  get #isAtLineStart(): boolean {
    return !this.#isFullScreen && ENDS_LINE.test(this.#tail);
  }

  #send(bytes: Buffer): void {
    this.#queue = this.#queue.then(async (isRead) => {
      if (!isRead || (await writeFully(this.target, bytes))) return isRead;
      this.listener.unread?.();
      return false;
    });
  }

  #pass(bytes: Buffer): void {
    const text = this.#tail + bytes.toString('latin1');
    const last = text.includes('\x1b[?') ? [...text.matchAll(SCREEN_SWITCH)].at(-1) : undefined;
    if (last) this.#isFullScreen = last[1] === 'h';
    this.#tail = text.slice(-TAIL);
    this.#send(bytes);
  }

  #take(bytes: Buffer): void {
    this.listener.output?.(bytes);
    const cut = this.#waiting ? bytes.lastIndexOf('\n') + 1 : 0;
    if (cut > 0) this.#pass(bytes.subarray(0, cut));
    this.#release();
    this.#pass(bytes.subarray(cut));
  }

  #release(): void {
    if (!this.#waiting || !this.#isAtLineStart) return;
    this.#send(Buffer.from(this.#waiting()));
    this.#waiting = undefined;
  }

  /** Calls `lines` when the command has ended a line, which may be now. */
  interject(lines: () => string): void {
    this.#waiting = lines;
    this.#release();
  }

  /** Passes on what is left, once the command has ended. Gives whether its last line is unfinished. */
  async finish(): Promise<boolean> {
    this.#waiting = undefined;
    while (this.stream.read() !== null);
    for (let total = 0; !this.stream.destroyed && total < MOST_LEFT;) {
      const bytes = Buffer.allocUnsafe(1 << 16);
      const count = attempt(() => readSync(this.source, bytes)) ?? 0;
      if (count === 0) break;
      this.#take(bytes.subarray(0, count));
      total += count;
    }
    this.stream.removeAllListeners('data');
    await this.#queue;
    return !ENDS_LINE.test(this.#tail);
  }
}
