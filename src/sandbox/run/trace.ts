// -t: collects the paths that a run read and wrote, and its network peers.
import { closeSync, fstatSync, ftruncateSync, openSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { TraceKind } from '../../backends/backend.js';
import { reasonOf, WhatifError } from '../../base/errors.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';

const section = (title: string, lines: readonly string[]): string =>
  `${[title, ...lines.map(quotePath)].join('\n')}\n`;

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

  readonly add = (kind: TraceKind, text: string): void => {
    this.#seen[kind].add(text);
  };

  #paths(kind: 'read' | 'write'): string[] {
    const normalized = [...this.#seen[kind]].map((path) => resolve(path));
    return [...new Set(normalized)].sort();
  }

  save(): void {
    const sections = [
      section('#reads', this.#paths('read')),
      section('#writes', this.#paths('write')),
      section('#connects', [...this.#seen.connect].sort()),
    ];
    // A pipe or a terminal has nothing to cut off.
    if (fstatSync(this.#fd).isFile()) ftruncateSync(this.#fd);
    writeFileSync(this.#fd, sections.join('\n'));
  }

  close(): void {
    closeSync(this.#fd);
  }
}
