// --pty and --record: a terminal of the command's own. The backend starts the command, so node-pty only opens it.
import { closeSync, constants, openSync } from 'node:fs';
import { isatty, ReadStream } from 'node:tty';
import type { Descriptor, Running } from '../backends/backend.js';
import { WhatifError } from '../base/errors.js';
import { isWindows } from '../platform/index.js';
import { stty } from '../terminal/stty.js';
import { hasTerminal, terminalSize } from '../terminal/terminal.js';
import { visible } from '../text/quote.js';
import { Cast } from './cast.js';
import type { Channel } from './channel.js';
import { forwardData, forwardKeys, MODES_FOR_DATA, type Stop } from './input.js';
import { Relay } from './relay.js';

interface Binding {
  open(columns: number, rows: number): { master: number; slave: number; pty: string };
}

// In a variable, since the package need not be there when the types are checked.
const PACKAGE = 'node-pty';

export async function loadBinding(flag: string): Promise<Binding> {
  if (isWindows)
    throw new WhatifError('NO_SANDBOX', `${flag} does not work on Windows`, {
      hint: `Run the command without ${flag}, or in WSL.`,
    });
  try {
    return ((await import(PACKAGE)) as { default: { native: Binding } }).default.native;
  } catch (cause) {
    const hint = `On Linux it is compiled during the install: install python3, make and a C++ compiler, then install whatif again, with install scripts allowed.\nAll but --pty and --record works without it.`;
    throw new WhatifError(
      'NO_SANDBOX',
      `${flag} needs the optional package ${PACKAGE}, which is not installed or not built`,
      { hint, cause },
    );
  }
}

export class Pty implements Channel {
  readonly stdio: Descriptor[];
  readonly target: number;
  readonly #master: number;
  readonly #slave: number;
  readonly #filler = openSync('/dev/null', 'r');
  readonly #stream: ReadStream;
  /** Whether the command is typed at by a person. Piped input is then its stdin, as it would be without --pty. */
  readonly #hasKeys: boolean;
  #size = terminalSize();
  #stopInput: Stop | undefined;

  private constructor(
    binding: Binding,
    private readonly cast: Cast | undefined,
    stdio: readonly Descriptor[],
  ) {
    const { master, slave, pty } = binding.open(this.#size.columns, this.#size.rows);
    // node-pty's own descriptor does not block, and every child would inherit it.
    this.#slave = openSync(pty, constants.O_RDWR | constants.O_NOCTTY);
    closeSync(slave);
    this.#master = master;
    this.#stream = new ReadStream(master);
    this.target = typeof stdio[1] === 'number' ? stdio[1] : 1;
    const keyboard = isatty(0) ? 0 : isatty(this.target) && hasTerminal() ? this.target : undefined;
    this.#hasKeys = keyboard !== undefined;
    const modes = keyboard === undefined ? MODES_FOR_DATA : [stty(keyboard, '-g') ?? 'sane'];
    stty(this.#slave, ...modes);

    this.stdio = Array.from(
      { length: Math.max(stdio.length, master + 1) },
      (_, fd) => stdio[fd] ?? 'ignore',
    );
    this.stdio.fill(this.#slave, this.#hasKeys && !isatty(0) ? 1 : 0, 3);
    // The only way to keep our end from the command is to put something else in its place.
    this.stdio[master] = this.#filler;
  }

  static async open(stdio: readonly Descriptor[], record: string | undefined): Promise<Pty> {
    const binding = await loadBinding(record === undefined ? '--pty' : '--record');
    const cast = record === undefined ? undefined : new Cast(record);
    try {
      return new Pty(binding, cast, stdio);
    } catch (cause) {
      cast?.close();
      throw new WhatifError(
        'NO_SANDBOX',
        `cannot open a terminal for the command: ${visible((cause as Error).message)}`,
        { hint: 'That needs /dev/ptmx, and a terminal that is still free.', cause },
      );
    }
  }

  readonly #resize = (): void => {
    const size = terminalSize();
    if (size.columns === this.#size.columns && size.rows === this.#size.rows) return;
    this.#size = size;
    stty(this.#slave, 'rows', String(size.rows), 'cols', String(size.columns));
    this.cast?.resize(size);
  };

  start(running: Running): Relay {
    const { cast } = this;
    cast?.start(this.#size);
    process.on('SIGWINCH', this.#resize);
    this.#stopInput = this.#hasKeys
      ? forwardKeys(this.#master, this.target)
      : forwardData(this.#master);
    // A terminal never breaks as a pipe does, so the command is told as `| head` would tell it.
    return new Relay(this.#stream, this.#master, this.target, {
      output: cast && ((bytes) => cast.output(bytes)),
      unread: () => running.signal('SIGPIPE'),
    });
  }

  async close(): Promise<string | undefined> {
    process.off('SIGWINCH', this.#resize);
    await this.#stopInput?.();
    this.#stream.destroy();
    closeSync(this.#slave);
    closeSync(this.#filler);
    this.cast?.close();
    return this.cast?.failure;
  }
}
