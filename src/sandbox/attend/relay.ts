// Passes the command's output on, byte for byte, and finds the places where a line of our own can
// go in between.
import { readSync, write } from 'node:fs';
import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { attempt, codeOf } from '../../base/errors.js';
import { sleep } from '../../base/progress.js';

/** Rewrites the output on its way. It may hold some back, until more comes or the end. */
export interface RelayFilter {
  push(bytes: Buffer): Buffer;
  end(): Buffer;
}

export interface RelayListener {
  filter?: RelayFilter;
  onOutput?: (bytes: Buffer) => void;
  /** Nobody reads what is passed on any more. */
  onReaderGone: () => void;
}

/** With "h" a full-screen program takes the alternate screen, and with "l" it leaves that. */
const EACH_SCREEN_SWITCH = /\x1b\[\?(?:1049|1047|47)([hl])/g;
/** A newline, and after it only styles and erasing, which leave the cursor where it is. */
const ENDS_LINE = /\n(\r|\x1b\[[\d;]*[mK]|\x1b\(B)*$/;
/** How much of the latest output is kept for those two patterns. */
const TAIL_BYTES = 64;
const READ_BYTES = 1 << 16;
/** More than a pipe or a terminal holds. Only a process that outlived the command writes more. */
const MOST_BYTES_AFTER_END = 1 << 21;
const RETRY_MS = 2;

const writeAsync = promisify(write);

/**
 * Writes without blocking, since a slow reader must not keep whatif from its signals and its time
 * limit. False if nobody reads, or if `isWanted` has said to stop.
 */
export async function writeFully(
  fd: number,
  bytes: Buffer,
  isWanted = (): boolean => true,
): Promise<boolean> {
  let done = 0;
  while (done < bytes.length) {
    try {
      const { bytesWritten } = await writeAsync(fd, bytes, done);
      done += bytesWritten;
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') return false;
      await sleep(RETRY_MS);
    }
    if (!isWanted()) return false;
  }
  return true;
}

export class Relay {
  /** Resolves when all so far is written, to whether somebody still reads. */
  #written = Promise.resolve(true);
  /** The end of the command's output so far, as Latin-1. */
  #tail = '\n';
  #isFullScreen = false;
  /** Gives the text that waits for the start of a line. */
  #takeInsertion: (() => string) | undefined;

  /** `stream` reads the descriptor `source`, which does not block. Without one, it ends by itself. */
  constructor(
    private readonly stream: Readable,
    private readonly source: number | undefined,
    readonly target: number,
    private readonly listener: RelayListener,
  ) {
    // A terminal's master reports its end as EIO.
    stream.on('error', () => {});
    stream.on('data', (bytes: Buffer) => {
      this.#receive(bytes);
      stream.pause();
      void this.#written.then(() => stream.resume());
    });
  }

  /** Whether the command's last line is unfinished. */
  get isInsideLine(): boolean {
    return !ENDS_LINE.test(this.#tail);
  }

  /** Calls `takeText` and writes its result, once the command has ended a line. That may be now. */
  insertAtLineStart(takeText: () => string): void {
    this.#takeInsertion = takeText;
    this.#insertIfPossible();
  }

  /** Passes on what is left, once the command has ended. A waiting insertion is dropped. */
  async finish(): Promise<void> {
    this.#takeInsertion = undefined;
    // Each `read` hands what the stream has buffered to the "data" listener.
    while (this.stream.read() !== null) continue;
    this.#drainSource();
    this.stream.removeAllListeners('data');
    if (this.listener.filter) this.#forward(this.listener.filter.end());
    await this.#written;
  }

  /** Reads what the kernel still holds. The stream never ends, since we hold its other end. */
  #drainSource(): void {
    let total = 0;
    const { source } = this;
    while (source !== undefined && !this.stream.destroyed && total < MOST_BYTES_AFTER_END) {
      const bytes = Buffer.allocUnsafe(READ_BYTES);
      // It fails with EAGAIN when nothing is left.
      const count = attempt(() => readSync(source, bytes)) ?? 0;
      if (count === 0) return;
      this.#receive(bytes.subarray(0, count));
      total += count;
    }
  }

  #receive(received: Buffer): void {
    const bytes = this.listener.filter?.push(received) ?? received;
    this.listener.onOutput?.(bytes);
    // A waiting insertion goes after the last whole line.
    const cut = this.#takeInsertion ? bytes.lastIndexOf('\n') + 1 : 0;
    if (cut > 0) this.#forward(bytes.subarray(0, cut));
    this.#insertIfPossible();
    this.#forward(bytes.subarray(cut));
  }

  /** Writes the command's output, and notes the state that it leaves the screen in. */
  #forward(bytes: Buffer): void {
    const text = this.#tail + bytes.toString('latin1');
    for (const [, action] of text.matchAll(EACH_SCREEN_SWITCH)) this.#isFullScreen = action === 'h';
    this.#tail = text.slice(-TAIL_BYTES);
    this.#enqueue(bytes);
  }

  #insertIfPossible(): void {
    if (!this.#takeInsertion || this.#isFullScreen || this.isInsideLine) return;
    this.#enqueue(Buffer.from(this.#takeInsertion()));
    this.#takeInsertion = undefined;
  }

  #enqueue(bytes: Buffer): void {
    this.#written = this.#written.then(async (hasReader) => {
      if (!hasReader) return false;
      const isWritten = await writeFully(this.target, bytes);
      if (!isWritten) this.listener.onReaderGone();
      return isWritten;
    });
  }
}
