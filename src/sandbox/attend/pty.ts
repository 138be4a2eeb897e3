// Gives the command a terminal of its own, for --pty and --record.
import { closeSync, constants, openSync } from 'node:fs';
import { isatty, ReadStream } from 'node:tty';
import type { Descriptor, Running } from '../../backends/backend.js';
import { reasonOf, WhatifError } from '../../base/errors.js';
import { isWindows } from '../../base/platform/index.js';
import { hasTerminal, stty, terminalSize } from '../../base/terminal/terminal.js';
import { visible } from '../../base/text/quote.js';
import { Recording, type RecordOptions } from './asciicast.js';
import type { Channel } from './channel.js';
import { forwardData, forwardKeys, MODES_FOR_DATA, type StopInput } from './input.js';
import { Relay } from './relay.js';

/**
 * node-pty's `native` export. Its public interface also starts the program, which here is the
 * backend's job. `native` is private and may change in any release, so package.json pins node-pty
 * to one exact version: check this interface when you raise that.
 */
interface NativeBinding {
  /** openpty(3). `pty` is the path of the slave side. */
  open(columns: number, rows: number): { master: number; slave: number; pty: string };
}

// In a variable, since the package is optional and need not be there when the types are checked.
const PACKAGE = 'node-pty';
const INSTALL_HINT =
  'On Linux it is compiled during the install: install python3, make and a C++ compiler, ' +
  'then install whatif again, with install scripts allowed.\n' +
  'All but --pty and --record works without it.';

/** `flag` is the option to name in an error. */
export async function loadBinding(flag: string): Promise<NativeBinding> {
  if (isWindows) {
    throw new WhatifError('NO_SANDBOX', `${flag} does not work on Windows`, {
      hint: `Run the command without ${flag}, or in WSL.`,
    });
  }
  try {
    const loaded = (await import(PACKAGE)) as { default: { native: NativeBinding } };
    return loaded.default.native;
  } catch (cause) {
    const message = `${flag} needs the optional package ${PACKAGE}, which is not installed or not built`;
    throw new WhatifError('NO_SANDBOX', message, { hint: INSTALL_HINT, cause });
  }
}

/** Our descriptor of the terminal that a person types at. Undefined if there is none. */
function userTerminal(output: number): number | undefined {
  if (isatty(0)) return 0;
  return isatty(output) && hasTerminal() ? output : undefined;
}

export class Pty implements Channel {
  readonly stdio: Descriptor[];
  /** Our descriptor that shows what the terminal shows. */
  readonly #target: number;
  readonly #master: number;
  readonly #slave: number;
  readonly #devNull = openSync('/dev/null', 'r');
  readonly #output: ReadStream;
  /** Whether a person types at the command. */
  readonly #hasKeyboard: boolean;
  #size = terminalSize();
  #stopInput: StopInput | undefined;

  private constructor(
    binding: NativeBinding,
    private readonly recording: Recording | undefined,
    stdio: readonly Descriptor[],
  ) {
    const { master, slave, pty } = binding.open(this.#size.columns, this.#size.rows);
    // The slave is opened anew: node-pty's does not block, and every child would inherit it.
    this.#slave = openSync(pty, constants.O_RDWR | constants.O_NOCTTY);
    closeSync(slave);
    this.#master = master;
    this.#output = new ReadStream(master);
    this.#target = typeof stdio[1] === 'number' ? stdio[1] : 1;

    const terminal = userTerminal(this.#target);
    this.#hasKeyboard = terminal !== undefined;
    if (terminal === undefined) stty(this.#slave, ...MODES_FOR_DATA);
    else stty(this.#slave, stty(terminal, '-g') ?? 'sane');
    this.stdio = this.#commandDescriptors(stdio);
  }

  static async open(
    stdio: readonly Descriptor[],
    recordTo: RecordOptions | undefined,
  ): Promise<Pty> {
    const binding = await loadBinding(recordTo === undefined ? '--pty' : '--record');
    const recording = recordTo === undefined ? undefined : new Recording(recordTo);
    try {
      return new Pty(binding, recording, stdio);
    } catch (cause) {
      recording?.close();
      const message = `cannot open a terminal for the command: ${visible(reasonOf(cause))}`;
      const hint = 'That needs /dev/ptmx, and a terminal that is still free.';
      throw new WhatifError('NO_SANDBOX', message, { hint, cause });
    }
  }

  #commandDescriptors(given: readonly Descriptor[]): Descriptor[] {
    const length = Math.max(given.length, this.#master + 1);
    const stdio = Array.from({ length }, (_, fd) => given[fd] ?? 'ignore');
    // With a person at the keys, piped input stays the command's stdin, as it is without --pty.
    const keepsStdin = this.#hasKeyboard && !isatty(0);
    if (!keepsStdin) stdio[0] = this.#slave;
    stdio[1] = this.#slave;
    stdio[2] = this.#slave;
    // The master lacks close-on-exec, so the command inherits it unless something takes its place.
    stdio[this.#master] = this.#devNull;
    return stdio;
  }

  readonly #onResize = (): void => {
    const size = terminalSize();
    if (size.columns === this.#size.columns && size.rows === this.#size.rows) return;
    this.#size = size;
    stty(this.#slave, 'rows', String(size.rows), 'cols', String(size.columns));
    this.recording?.resize(size);
  };

  start(running: Running): Relay {
    this.recording?.start(this.#size);
    process.on('SIGWINCH', this.#onResize);
    this.#stopInput = this.#hasKeyboard
      ? forwardKeys(this.#master, this.#target)
      : forwardData(this.#master);
    return new Relay(this.#output, this.#master, this.#target, {
      onOutput: (bytes) => this.recording?.output(bytes),
      // A terminal never breaks as a pipe does, so the command is told as `| head` would tell it.
      onReaderGone: () => running.signal('SIGPIPE'),
    });
  }

  async close(): Promise<string | undefined> {
    process.off('SIGWINCH', this.#onResize);
    await this.#stopInput?.();
    this.#output.destroy();
    closeSync(this.#slave);
    closeSync(this.#devNull);
    this.recording?.close();
    return this.recording?.failure;
  }
}
