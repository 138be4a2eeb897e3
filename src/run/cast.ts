// --record: an asciicast v2 file, which is a line of JSON for the header and one for each event.
import { closeSync, ftruncateSync, openSync, writeFileSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { attempt, reasonOf, WhatifError } from '../base/errors.js';
import type { Size } from '../terminal/terminal.js';
import { raw } from '../text/bytes.js';
import { quotePath } from '../text/quote.js';

export class Cast {
  /** Why the recording is incomplete. The command goes on all the same. */
  failure: string | undefined;
  readonly #fd: number;
  /** Keeps a character together that comes in two parts. */
  readonly #decoder = new StringDecoder();
  #started = 0;

  /** Opens the file at once, so that a bad path stops the run before it starts. */
  constructor(private readonly file: string) {
    try {
      this.#fd = openSync(raw(file), 'a');
    } catch (error) {
      throw new WhatifError(
        'NO_SANDBOX',
        `cannot record to ${quotePath(file)}: ${reasonOf(error)}`,
        { hint: 'Give --record a file in a directory that you can write to.' },
      );
    }
  }

  #write(value: unknown): void {
    try {
      if (this.failure === undefined) writeFileSync(this.#fd, `${JSON.stringify(value)}\n`);
    } catch (error) {
      this.failure = `the recording in ${quotePath(this.file)} is incomplete: ${reasonOf(error)}`;
    }
  }

  #event(code: 'o' | 'r', data: string): void {
    if (data !== '')
      this.#write([Math.round((performance.now() - this.#started) * 1000) / 1e6, code, data]);
  }

  /** An earlier recording lasts until here. */
  start({ columns, rows }: Size): void {
    // A pipe has nothing to cut off.
    attempt(() => ftruncateSync(this.#fd));
    this.#started = performance.now();
    const { TERM, SHELL } = process.env;
    this.#write({
      version: 2,
      width: columns,
      height: rows,
      timestamp: Math.floor(Date.now() / 1000),
      env: { SHELL, TERM },
    });
  }

  output(bytes: Buffer): void {
    this.#event('o', this.#decoder.write(bytes));
  }

  resize({ columns, rows }: Size): void {
    this.#event('r', `${columns}x${rows}`);
  }

  close(): void {
    this.#event('o', this.#decoder.end());
    closeSync(this.#fd);
  }
}
