// Leads the command's own output through whatif, where it goes to a log. It may repeat any secret,
// and any name or content, so it is masked and defused as the report is.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import { createServer, Socket } from 'node:net';
import { isatty } from 'node:tty';
import { isWindows } from '../../base/platform/index.js';
import { decode, encode } from '../../base/text/bytes.js';
import { HIDDEN } from '../../base/secrets/redact.js';
import { PRIVATE_KEY } from '../../base/secrets/known.js';
import { isStderr, openFifo } from '../../sandbox/attend/channel.js';
import { Relay, type RelayFilter } from '../../sandbox/attend/relay.js';
import type { RunOptions } from '../../sandbox/options/given.js';
import { openPipe } from '../pipe.js';
import { announcedSecrets, defused, type Masker } from './masker.js';

/** A longer line is passed on in parts. */
const LONGEST_LINE = 1 << 20;
const SILENCE_MS = 2000;
const LINE_ENDS = ['\n', '\r'];
const WORD_ENDS = [' ', '"', ','];
/** A key's first or last line, or a run of the Base64 between those. */
const EACH_KEY_PART = /-----(?:BEGIN|END) [A-Z ]*|[A-Za-z\d+/]{16,}=*/g;

const endOfLast = (bytes: Buffer, marks: readonly string[]): number =>
  Math.max(...marks.map((mark) => bytes.lastIndexOf(mark))) + 1;

/** Masks whole lines, since a secret can come in two writes. Other bytes pass as they are. */
export class LineMasker implements RelayFilter {
  #held: Buffer = Buffer.alloc(0);
  #isInKey = false;

  constructor(private readonly masker: Masker) {}

  #hideKeys(text: string): string {
    if (!this.#isInKey && !PRIVATE_KEY.test(text)) return text;
    return text.replace(EACH_KEY_PART, (part) => {
      if (!part.startsWith('-')) return this.#isInKey ? HIDDEN : part;
      this.#isInKey = PRIVATE_KEY.test(part);
      return part;
    });
  }

  #release(length: number): Buffer {
    const text = decode(this.#held.subarray(0, length));
    this.#held = this.#held.subarray(length);
    for (const secret of announcedSecrets(text)) this.masker.learnSecret(secret);
    return encode(defused(this.#hideKeys(this.masker.mask(text))));
  }

  push(bytes: Buffer): Buffer {
    const held = Buffer.concat([this.#held, bytes]);
    this.#held = held;
    const whole = endOfLast(held, LINE_ENDS);
    const isTooLong = held.length - whole > LONGEST_LINE;
    return this.#release(isTooLong ? endOfLast(held, WORD_ENDS) || held.length : whole);
  }

  end(): Buffer {
    return this.#release(this.#held.length);
  }
}

interface MaskedPipe {
  writeEnd: number;
  close(): Promise<void>;
}

async function pipeTo(target: number, masker: Masker): Promise<MaskedPipe> {
  const { readEnd, writeEnd } = (await openPipe()) ?? (await openFifo());
  const stream = new Socket({ fd: readEnd, readable: true, writable: false });
  const relay = new Relay(stream, readEnd, target, {
    filter: new LineMasker(masker),
    // The command then meets a broken pipe, as it would have without us.
    onReaderGone: () => stream.destroy(),
  });
  return {
    writeEnd,
    async close() {
      await relay.finish();
      stream.destroy();
      closeSync(writeEnd);
    },
  };
}

/** Windows has only named pipes, and Node reads those only as a server. */
async function windowsPipeTo(target: number, masker: Masker): Promise<MaskedPipe> {
  const name = String.raw`\\.\pipe\whatif-${randomUUID()}`;
  const server = createServer().listen(name);
  await once(server, 'listening');
  const writeEnd = openSync(name, constants.O_WRONLY);
  const [stream] = (await once(server, 'connection')) as [Socket];
  server.close();
  const closed = new Promise((resolve) => stream.once('close', resolve));
  const relay = new Relay(stream, undefined, target, {
    filter: new LineMasker(masker),
    onReaderGone: () => stream.destroy(),
  });
  return {
    writeEnd,
    async close() {
      closeSync(writeEnd);
      // A process that has outlived the command may keep the pipe open.
      stream.setTimeout(SILENCE_MS, () => stream.isPaused() || stream.destroy());
      await closed;
      await relay.finish();
    },
  };
}

/** A person's terminal stays the command's own. Some CI services give their log one too. */
const isLog = (fd: number): boolean => !isatty(fd) || Boolean(process.env.CI);

/** Calls `run` with options that have the command's stdout and stderr masked. */
export async function withMaskedOutput<T>(
  masker: Masker,
  options: RunOptions,
  run: (options: RunOptions) => Promise<T>,
): Promise<T> {
  const stdio = [...options.stdio];
  const pipes = new Map<number, MaskedPipe>();
  try {
    for (const fd of [1, 2]) {
      const given = stdio[fd];
      if (typeof given !== 'number' || !isLog(given)) continue;
      // Two streams to one file share a pipe, which keeps their order.
      const target = isStderr(given) ? 2 : given;
      const pipe =
        pipes.get(target) ?? (await (isWindows ? windowsPipeTo : pipeTo)(target, masker));
      pipes.set(target, pipe);
      stdio[fd] = pipe.writeEnd;
    }
    return await run({ ...options, stdio });
  } finally {
    for (const pipe of pipes.values()) await pipe.close();
  }
}
