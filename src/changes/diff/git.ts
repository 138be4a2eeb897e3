// One file's part of a diff, in git's format.
import { createHash, type Hash } from 'node:crypto';
import type { Stat } from '../../fs/stat.js';
import { hasContent, type Version } from './content.js';
import { compareTexts, type DiffLine, hunkLines } from './hunks.js';
import { asBytes, gitName, relativeName } from './names.js';
import type { Pair } from './pairs.js';

/** Files or symlinks, and of one type if there are two. */
export type Sides = [old: Version | undefined, next: Version | undefined];

const gitMode = ({ type, mode }: Stat): string =>
  type === 'symlink' ? '120000' : mode & 0o100 ? '100755' : '100644';

/** Git knows only files and symlinks, and takes a change of type for a deletion and an addition. */
export function sidesOf(pair: Pick<Pair, 'old' | 'next'>): Sides[] {
  const [old, next] = [pair.old, pair.next].map((version) =>
    hasContent(version?.stat) ? version : undefined,
  );
  if (old && next && old.stat.type !== next.stat.type)
    return [
      [old, undefined],
      [undefined, next],
    ];
  return old || next ? [[old, next]] : [];
}

/** Feed it the content to get git's name for it. */
export const blobHash = (size: number): Hash => createHash('sha1').update(`blob ${size}\0`);
export const blobId = (bytes: Buffer): string => blobHash(bytes.length).update(bytes).digest('hex');

export const header = (text: string): DiffLine => ({ role: 'header', text: asBytes(text) });

/** "a/name" and "b/name", or /dev/null for a side that does not exist. */
export const labelsOf = (sides: Sides, root: string): string[] =>
  sides.map((side, index) =>
    side ? gitName(`${'ab'[index]}/${relativeName(side.path, root)}`) : '/dev/null',
  );

/** `ids` name the two contents, if they are known. Gives nothing if git would see no difference. */
export function headerLines(
  [old, next]: Sides,
  root: string,
  isSame: boolean,
  ids?: readonly string[],
): DiffLine[] {
  const [from, to] = [(old ?? next) as Version, (next ?? old) as Version];
  const [oldMode, newMode] = [gitMode(from.stat), gitMode(to.stat)];
  const lines: string[] = [];
  if (!old || !next) lines.push(`${old ? 'deleted' : 'new'} file mode ${newMode}`);
  if (oldMode !== newMode) lines.push(`old mode ${oldMode}`, `new mode ${newMode}`);
  if (from.path !== to.path) {
    if (isSame) lines.push('similarity index 100%');
    lines.push(
      `rename from ${gitName(relativeName(from.path, root))}`,
      `rename to ${gitName(relativeName(to.path, root))}`,
    );
  }
  if (ids && !isSame) {
    const [oldId, newId] = ids.map((id, index) =>
      [old, next][index] ? id : '0'.repeat(id.length),
    );
    lines.push(
      `index ${oldId}..${newId}${old && next && oldMode === newMode ? ` ${newMode}` : ''}`,
    );
  }
  return isSame && lines.length === 0
    ? []
    : [`diff --git ${labelsOf([from, to], root).join(' ')}`, ...lines].map(header);
}

/** The "---" and "+++" lines and the hunks. */
export async function textLines(
  sides: Sides,
  root: string,
  old: Buffer,
  next: Buffer,
): Promise<Iterable<DiffLine>> {
  const diff = await compareTexts(old, next);
  // The tab tells `patch` where a name with spaces ends.
  const [from, to] = labelsOf(sides, root).map((label) =>
    label.includes(' ') ? `${label}\t` : label,
  );
  return (function* () {
    if (diff.hunks.length > 0) yield* [`--- ${from}`, `+++ ${to}`].map(header);
    for (const hunk of diff.hunks) yield* hunkLines(diff, hunk);
  })();
}
