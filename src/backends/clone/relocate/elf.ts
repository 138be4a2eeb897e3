// Reads the sections of an ELF file, and edits its library search path. See elf(5).
import type { PathMap } from './path-map.js';

export interface ByteRange {
  start: number;
  end: number;
}

interface ElfSection extends ByteRange {
  type: number;
  /** Whether it is in memory when the program runs. Debug information and symbols are not. */
  isLoaded: boolean;
  /** For the dynamic section, the index of the section with its strings. */
  link: number;
}

const SHT_DYNAMIC = 6;
const SHT_NOBITS = 8;
const SHF_ALLOC = 2;
const DT_RPATH = 15;
const DT_RUNPATH = 29;
/** Fills the room before a search path that has become shorter. Anything but NUL would do. */
const FILLER = '/';

export const isElf = (content: Buffer): boolean => content.toString('latin1', 0, 4) === '\x7fELF';

/** Its methods throw a RangeError if the file is damaged. */
export class ElfFile {
  readonly #view: DataView;
  readonly #isLittleEndian: boolean;
  /** The size of an address or offset: 4 or 8. */
  readonly #wordSize: number;

  constructor(private readonly content: Buffer) {
    this.#view = new DataView(content.buffer, content.byteOffset, content.length);
    this.#wordSize = content[4] === 2 ? 8 : 4;
    this.#isLittleEndian = content[5] === 1;
  }

  #read(offset: number, size = this.#wordSize): number {
    if (size === 2) return this.#view.getUint16(offset, this.#isLittleEndian);
    if (size === 4) return this.#view.getUint32(offset, this.#isLittleEndian);
    return Number(this.#view.getBigUint64(offset, this.#isLittleEndian));
  }

  #writeWord(offset: number, value: number): void {
    if (this.#wordSize === 4) this.#view.setUint32(offset, value, this.#isLittleEndian);
    else this.#view.setBigUint64(offset, BigInt(value), this.#isLittleEndian);
  }

  #sections(): ElfSection[] {
    const word = this.#wordSize;
    const table = this.#read(24 + 2 * word); // e_shoff
    const headerSize = this.#read(34 + 3 * word, 2); // e_shentsize
    const count = this.#read(36 + 3 * word, 2); // e_shnum
    return Array.from({ length: count }, (_, index) => {
      const header = table + index * headerSize;
      const type = this.#read(header + 4, 4);
      const flags = this.#read(header + 8);
      const start = this.#read(header + 8 + 2 * word);
      const size = type === SHT_NOBITS ? 0 : this.#read(header + 8 + 3 * word);
      const link = this.#read(header + 8 + 4 * word, 4);
      return { type, start, end: start + size, isLoaded: (flags & SHF_ALLOC) !== 0, link };
    });
  }

  unloadedRanges(): ByteRange[] {
    return this.#sections().filter(({ isLoaded }) => !isLoaded);
  }

  /**
   * Translates RPATH and RUNPATH in place, where the result fits. The string keeps its end and its
   * start moves, since the linker lets other strings share an ending. The filler before it is the
   * room for a later run's longer path.
   */
  translateSearchPaths(map: PathMap): void {
    const { content } = this;
    const sections = this.#sections();
    const dynamic = sections.find(({ type }) => type === SHT_DYNAMIC);
    const strings = dynamic && sections[dynamic.link];
    if (!dynamic || !strings) return;

    for (let entry = dynamic.start; entry < dynamic.end; entry += 2 * this.#wordSize) {
      if (![DT_RPATH, DT_RUNPATH].includes(this.#read(entry))) continue;
      const valueAt = entry + this.#wordSize;
      const start = strings.start + this.#read(valueAt);
      const end = content.indexOf(0, start);
      if (end <= start || end >= strings.end) continue;
      const searchPath = content.subarray(start, end);
      const translated = map.translate(searchPath);
      const roomStart = content.lastIndexOf(0, start) + 1;
      const newStart = end - translated.length;
      if (translated.equals(searchPath) || newStart < roomStart) continue;
      content.fill(FILLER, roomStart, newStart);
      translated.copy(content, newStart);
      this.#writeWord(valueAt, newStart - strings.start);
    }
  }
}
