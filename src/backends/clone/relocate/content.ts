// Translates the paths in a file's content, as far as that is safe.
import { closeSync, openSync, readSync } from 'node:fs';
import { attempt } from '../../../base/errors.js';
import type { ProgressMonitor } from '../../../base/progress.js';
import { raw } from '../../../base/text/bytes.js';
import { readData, type Version } from '../../../tree/version.js';
import { ElfFile, isElf } from './elf.js';
import type { PathMap } from './path-map.js';

/** Only so much of a file is searched, and a larger file is never rewritten. */
export const LARGEST_FILE = 256 * 2 ** 20;
export const CHUNK_SIZE = 2 ** 20;
// All control characters but those of plain text and of terminal output: \a to \r, and escape.
const BINARY_BYTE = /[\0-\x06\x0e-\x1a\x1c-\x1f]/;

export const isText = (content: Buffer): boolean => !BINARY_BYTE.test(content.toString('latin1'));

/**
 * Text is translated throughout. A binary format may count on lengths and offsets, so there only an
 * ELF file's library search path is. Gives undefined if nothing changes.
 */
export function translateContent(content: Buffer, map: PathMap): Buffer | undefined {
  let translated: Buffer | undefined;
  if (isText(content)) {
    translated = map.translate(content);
  } else if (isElf(content)) {
    // A damaged file is left as it is.
    translated = attempt(() => {
      const copy = Buffer.from(content);
      new ElfFile(copy).translateSearchPaths(map);
      return copy;
    });
  }
  return translated?.equals(content) ? undefined : translated;
}

/** Looks for some byte strings in many files, without reading a whole file into memory. */
export class FileSearch {
  readonly #chunk = Buffer.allocUnsafe(CHUNK_SIZE);
  readonly #overlap: number;
  /** A smaller file cannot hold any of them. */
  readonly shortest: number;

  constructor(private readonly needles: readonly Buffer[]) {
    const lengths = needles.map(({ length }) => length);
    this.#overlap = Math.max(...lengths);
    this.shortest = Math.min(...lengths);
  }

  #isIn(bytes: Buffer): boolean {
    return this.needles.some((needle) => bytes.includes(needle));
  }

  /** For a file of at most `CHUNK_SIZE` bytes. */
  isInSmall(file: string): boolean {
    const fd = openSync(raw(file), 'r');
    try {
      return this.#isIn(this.#chunk.subarray(0, readSync(fd, this.#chunk)));
    } finally {
      closeSync(fd);
    }
  }

  /** Holes are passed over, and do not count towards `LARGEST_FILE`. */
  async isInLarge(version: Version, monitor: ProgressMonitor): Promise<boolean> {
    let tail: Buffer = Buffer.alloc(0);
    let end = 0;
    let left = LARGEST_FILE;
    for await (const [offset, chunk] of readData(version, monitor)) {
      const seam = offset === end ? Buffer.concat([tail, chunk.subarray(0, this.#overlap)]) : tail;
      if (this.#isIn(seam) || this.#isIn(chunk)) return true;
      tail = chunk.subarray(-this.#overlap);
      end = offset + chunk.length;
      left -= chunk.length;
      if (left <= 0) break;
    }
    return false;
  }
}
