// A real pseudo-terminal to type into.
import { stripVTControlCharacters } from 'node:util';
import { until } from './fixture.js';
import { requirePty } from './programs.js';
import { command } from './users.js';

export class Terminal {
  /** All that was shown, escape sequences included. */
  raw = '';
  #read = 0;

  constructor(t, pty) {
    this.pty = pty;
    let running = true;
    pty.onData((data) => (this.raw += data));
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
