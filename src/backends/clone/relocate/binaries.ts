// Judges whether a path in a binary file matters. It does not in a cache that its tool checks or
// rebuilds, in debug information, or as the name of a source file in a program's messages.
import { attempt } from '../../../base/errors.js';
import { type ByteRange, ElfFile, isElf } from './elf.js';

const HARMLESS_FILES = [
  // Python corrects the file name in cached code when it loads it.
  /\.py[co]$/,
  // Ninja and the compilers rebuild what these no longer match.
  /[\\/]\.ninja_deps$/,
  /\.rmeta$/,
  /[\\/]incremental[\\/].+\.(bin|o)$/,
  // The caches of linters and bundlers, such as .ruff_cache and node_modules/.cache.
  /[\\/]\.([\w-]*cache|gradle|next[\\/]cache)[\\/]/,
  // Debug information in files of its own.
  /\.(pdb|dwo|dwp)$/,
  /\.dSYM[\\/]/,
  // Git's cache of untracked files names its place, and is dropped anywhere else.
  /(^|[\\/])\.git[\\/](.+[\\/])?index$/,
];

// What __FILE__ and its like leave. Rust's strings have no terminator, so any text may follow.
const NAMES_A_SOURCE = /^[^\0\n:]*?\.(rs|(c|cc|cpp|cxx|h|hh|hpp|hxx|m|mm|go|swift|pdb)(?![\w./]))/;
const LONGEST_PATH = 4096;

const ARCHIVE_MAGIC = '!<arch>\n';
const MEMBER_HEADER_SIZE = 60;
const MACH_O_MAGIC = '\xcf\xfa\xed\xfe';
const LC_SYMTAB = 0x2;
const LC_SEGMENT_64 = 0x19;

const startsWith = (content: Buffer, magic: string): boolean =>
  content.toString('latin1', 0, magic.length) === magic;

/** In a 64-bit Mach-O file, the names of symbols and the DWARF sections: <mach-o/loader.h>. */
function machODebugRanges(content: Buffer): ByteRange[] {
  const ranges: ByteRange[] = [];
  const addRange = (startAt: number, sizeAt: number): void => {
    const start = content.readUInt32LE(startAt);
    ranges.push({ start, end: start + content.readUInt32LE(sizeAt) });
  };
  let command = 32;
  for (let left = content.readUInt16LE(16); left > 0; left--) {
    const type = content.readUInt32LE(command);
    const end = command + content.readUInt32LE(command + 4);
    if (type === LC_SYMTAB) addRange(command + 16, command + 20);
    if (type === LC_SEGMENT_64) {
      for (let section = command + 72; section < Math.min(end, content.length); section += 80) {
        const segmentName = content.subarray(section + 16);
        if (startsWith(segmentName, '__DWARF\0')) addRange(section + 48, section + 40);
      }
    }
    command = end;
  }
  return ranges;
}

/** In a static library, the debug ranges of its members: ar(5). */
function archiveDebugRanges(content: Buffer): ByteRange[] {
  const ranges: ByteRange[] = [];
  let header = ARCHIVE_MAGIC.length;
  while (header + MEMBER_HEADER_SIZE <= content.length) {
    const fields = content.toString('latin1', header, header + MEMBER_HEADER_SIZE);
    const size = Number(/^\d+/.exec(fields.slice(48))?.[0] ?? content.length);
    // BSD's ar puts a long name before the data.
    const nameSize = Number(/^#1\/(\d+)/.exec(fields)?.[1] ?? 0);
    const data = header + MEMBER_HEADER_SIZE;
    const member = data + nameSize;
    for (const { start, end } of debugRanges(content.subarray(member, data + size)) ?? [])
      ranges.push({ start: member + start, end: member + end });
    header = data + size + (size % 2);
  }
  return ranges;
}

/** Undefined unless the content is compiled code. */
function debugRanges(content: Buffer): ByteRange[] | undefined {
  if (isElf(content)) return new ElfFile(content).unloadedRanges();
  if (startsWith(content, MACH_O_MAGIC)) return machODebugRanges(content);
  if (startsWith(content, ARCHIVE_MAGIC)) return archiveDebugRanges(content);
  // A Windows program has its debug information in a .pdb file.
  return startsWith(content, 'MZ') ? [] : undefined;
}

/** `path` begins with the name of the cloned directory, since what lies above says nothing. */
export const isHarmlessFile = (path: string): boolean =>
  HARMLESS_FILES.some((pattern) => pattern.test(path));

/** Whether one of the paths that start at `offsets` may be used when the file is. */
export function dependsOnPaths(content: Buffer, offsets: readonly number[]): boolean {
  if (offsets.length === 0) return false;
  const ranges = attempt(() => debugRanges(content));
  if (!ranges) return true;
  return offsets.some((offset) => {
    if (ranges.some(({ start, end }) => start <= offset && offset < end)) return false;
    // Two characters on, which is past the colon of a drive letter.
    return !NAMES_A_SOURCE.test(content.toString('latin1', offset + 2, offset + LONGEST_PATH));
  });
}
