// Writes the file of --record. Its format is asciicast v2: one line of JSON for the header, and
// one for each event.
import { closeSync, fstatSync, ftruncateSync, openSync, writeFileSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { reasonOf, WhatifError } from '../../base/errors.js';
import type { Size } from '../../base/terminal/terminal.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import type { RelayFilter } from './relay.js';

const EVENT_CODES = { output: 'o', resize: 'r' };

export interface RecordOptions {
  file: string;
  filter?: RelayFilter | undefined;
}

export class Recording {
  /** Why the recording is incomplete. The command goes on all the same. */
  failure: string | undefined;
  readonly #fd: number;
  /** Keeps a character together whose bytes come in two parts. */
  readonly #decoder = new StringDecoder();
  #startTime = 0;

  /** Opens the file at once, so that a bad path stops the run before it starts. */
  constructor(private readonly options: RecordOptions) {
    const { file } = options;
    try {
      this.#fd = openSync(raw(file), 'a');
    } catch (error) {
      const message = `cannot record to ${quotePath(file)}: ${reasonOf(error)}`;
      const hint = 'Give --record a file in a directory that you can write to.';
      throw new WhatifError('NO_SANDBOX', message, { hint });
    }
  }

  /** An earlier recording in the file lasts until this is called. */
  start({ columns, rows }: Size): void {
    this.#unlessFailed(() => {
      if (fstatSync(this.#fd).isFile()) ftruncateSync(this.#fd);
    });
    this.#startTime = performance.now();
    const { TERM, SHELL } = process.env;
    this.#writeLine({
      version: 2,
      width: columns,
      height: rows,
      timestamp: Math.floor(Date.now() / 1000),
      env: { SHELL, TERM },
    });
  }

  output(bytes: Buffer): void {
    this.#writeEvent('output', this.#decoder.write(this.options.filter?.push(bytes) ?? bytes));
  }

  resize({ columns, rows }: Size): void {
    this.#writeEvent('resize', `${columns}x${rows}`);
  }

  close(): void {
    this.#writeEvent('output', this.#decoder.end(this.options.filter?.end()));
    closeSync(this.#fd);
  }

  #writeEvent(type: keyof typeof EVENT_CODES, data: string): void {
    if (data === '') return;
    const microseconds = Math.round((performance.now() - this.#startTime) * 1000);
    this.#writeLine([microseconds / 1e6, EVENT_CODES[type], data]);
  }

  #writeLine(value: unknown): void {
    this.#unlessFailed(() => writeFileSync(this.#fd, `${JSON.stringify(value)}\n`));
  }

  /** The first failure is noted, and ends the writing. */
  #unlessFailed(write: () => void): void {
    if (this.failure !== undefined) return;
    try {
      write();
    } catch (error) {
      this.failure = `the recording in ${quotePath(this.options.file)} is incomplete: ${reasonOf(error)}`;
    }
  }
}
