// -t: collects the paths that a run read and wrote, and its network peers.
import { closeSync, ftruncateSync, openSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { TraceKind } from '../../backends/backend.js';
import { reasonOf, WhatifError } from '../../base/errors.js';
import { raw } from '../../text/bytes.js';
import { quotePath } from '../../text/quote.js';

export class Trace {
  readonly #seen: Record<TraceKind, Set<string>> = {
    read: new Set(),
    write: new Set(),
    connect: new Set(),
  };
  readonly #fd: number;

  /** Opens the file at once, so that a bad path stops the run before it starts. */
  constructor(file: string) {
    try {
      this.#fd = openSync(raw(file), 'a');
    } catch (error) {
      throw new WhatifError(
        'NO_SANDBOX',
        `cannot write the trace to ${quotePath(file)}: ${reasonOf(error)}`,
        { hint: 'Give -t a file in a directory that you can write to.' },
      );
    }
  }

  readonly add = (kind: TraceKind, text: string): void => void this.#seen[kind].add(text);

  get peers(): string[] {
    return [...this.#seen.connect].sort();
  }

  save(): void {
    const paths = (kind: TraceKind): string[] =>
      [...new Set([...this.#seen[kind]].map((path) => resolve(path)))].sort();
    const sections = {
      '#reads': paths('read'),
      '#writes': paths('write'),
      '#connects': this.peers,
    };
    try {
      ftruncateSync(this.#fd);
    } catch {
      // A pipe or a terminal has nothing to cut off.
    }
    writeFileSync(
      this.#fd,
      Object.entries(sections)
        .map(([title, lines]) => `${[title, ...lines.map(quotePath)].join('\n')}\n`)
        .join('\n'),
    );
  }

  close(): void {
    closeSync(this.#fd);
  }
}
