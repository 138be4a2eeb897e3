// A real pseudo-terminal to type into.
import { execFileSync } from 'node:child_process';
import { readSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { stripVTControlCharacters } from 'node:util';
import { until } from './fixture.js';
import { requirePrograms, requirePty } from './programs.js';
import { command } from './users.js';

/**
 * When a terminal hangs up, Node ends its stream after one more read of at most 4 KB. So a reader
 * that is behind would lose the last that a program has printed.
 */
function* unreadIn({ fd }) {
  const buffer = Buffer.alloc(4096);
  try {
    for (let size; (size = readSync(fd, buffer)) > 0;) yield buffer.subarray(0, size);
  } catch (error) {
    if (error.code !== 'EIO') throw error;
  }
}

export class Terminal {
  /** All that was shown, escape sequences included. */
  raw = '';
  #read = 0;

  constructor(t, pty) {
    this.pty = pty;
    let running = true;
    const decoder = new StringDecoder();
    const show = (bytes) => (this.raw += decoder.write(bytes));
    pty.setEncoding('latin1');
    pty.onData((data) => show(Buffer.from(data, 'latin1')));
    pty.on('end', () => {
      for (const bytes of unreadIn(pty)) show(bytes);
    });
    /** Gives `exitCode` and `signal`. */
    this.ended = new Promise((resolve) => pty.onExit(resolve)).finally(() => (running = false));
    t.teardown(() => running && pty.kill('SIGKILL'));
  }

  /** Runs any program as the fixture's user. `options` may have `cols`, `rows` and `env`. */
  static async run(t, fixture, words, options = {}) {
    requirePty();
    const { spawn } = await import('node-pty');
    return new Terminal(t, spawn(...fixture.invocation(words, { cols: 80, rows: 24, ...options })));
  }

  static whatif = (t, fixture, words, options) =>
    Terminal.run(t, fixture, [process.execPath, command, ...words], options);

  get text() {
    return stripVTControlCharacters(this.raw).replaceAll('\r\n', '\n');
  }

  type(keys) {
    this.pty.write(keys);
  }

  /**
   * Types Ctrl-Z, and waits until the job's `sh` has stopped too. The shell says "Stopped" once whatif
   * has, and a `read` that is still under way would take the next key.
   */
  async suspend() {
    requirePrograms(['ps']);
    const ps = (...words) => execFileSync('ps', words, { encoding: 'utf8' });
    const group = Number(ps('-o', 'tpgid=', '-p', String(this.pty.pid)));
    this.type('\x1a');
    const stopped = new RegExp(`^ *${group} +T\\S* +(\\S*/)?sh$`, 'm');
    await until(() => stopped.test(ps('-A', '-o', 'pgid=,stat=,comm=')));
    await this.shows('Stopped');
  }

  /** Waits for text that comes after what was last waited for, `pressing` a key until it does. */
  async shows(text, { pressing } = {}) {
    await until(
      () => {
        const isThere = this.text.includes(text, this.#read);
        if (!isThere && pressing) this.type(pressing);
        return isThere;
      },
      () => `"${text}" in:\n${this.text.slice(this.#read)}`,
    );
    this.#read = this.text.indexOf(text, this.#read) + text.length;
  }
}
