// The lines that git's diff format has for one file: the headers, and the hunks of a text.
import type { Stat } from '../../base/fs/stat.js';
import type { Version } from '../../tree/version.js';
import { hasContent } from './content.js';
import { type DiffLine, hunkLines, type TextDiff } from './hunks.js';
import { asBytes, gitName, relativeName } from './names.js';

/** Both versions of a file or of a symlink, or the only one of an added or deleted one. */
export type Sides =
  | { old: Version; next: Version }
  | { old: Version; next: undefined }
  | { old: undefined; next: Version };

/** Git's names for the two contents, whole or shortened. */
export interface BlobIds {
  old: string;
  next: string;
}

/** What the headers say of the content. */
export interface ContentSummary {
  isSame: boolean;
  /** Undefined if the contents were not read. */
  ids?: BlobIds;
}

function gitMode({ type, mode }: Stat): string {
  if (type === 'symlink') return '120000';
  return mode & 0o100 ? '100755' : '100644';
}

/** Git knows only files and symlinks, and takes a change of type for a deletion and an addition. */
export function sidesOf(versions: Record<'old' | 'next', Version | undefined>): Sides[] {
  const old = hasContent(versions.old?.stat) ? versions.old : undefined;
  const next = hasContent(versions.next?.stat) ? versions.next : undefined;
  if (old && next && old.stat.type === next.stat.type) return [{ old, next }];
  const sides: Sides[] = [];
  if (old) sides.push({ old, next: undefined });
  if (next) sides.push({ old: undefined, next });
  return sides;
}

export const header = (text: string): DiffLine => ({ role: 'header', text: asBytes(text) });

function label(prefix: 'a' | 'b', version: Version | undefined, root: string): string {
  return version ? gitName(`${prefix}/${relativeName(version.path, root)}`) : '/dev/null';
}

/** "a/name and b/name", for a line that stands in for the hunks. */
export const bothLabels = ({ old, next }: Sides, root: string): string =>
  `${label('a', old, root)} and ${label('b', next, root)}`;

function modeHeaders({ old, next }: Sides): string[] {
  if (!old) return [`new file mode ${gitMode(next.stat)}`];
  if (!next) return [`deleted file mode ${gitMode(old.stat)}`];
  const oldMode = gitMode(old.stat);
  const newMode = gitMode(next.stat);
  return oldMode === newMode ? [] : [`old mode ${oldMode}`, `new mode ${newMode}`];
}

function renameHeaders({ old, next }: Sides, root: string, isSame: boolean): string[] {
  if (!old || !next || old.path === next.path) return [];
  const lines = [
    `rename from ${gitName(relativeName(old.path, root))}`,
    `rename to ${gitName(relativeName(next.path, root))}`,
  ];
  return isSame ? ['similarity index 100%', ...lines] : lines;
}

/** A side that does not exist has an id of zeros. The mode is given here if it stays. */
function indexHeader({ old, next }: Sides, ids: BlobIds): string {
  if (!old) return `index ${'0'.repeat(ids.old.length)}..${ids.next}`;
  if (!next) return `index ${ids.old}..${'0'.repeat(ids.next.length)}`;
  const line = `index ${ids.old}..${ids.next}`;
  const mode = gitMode(next.stat);
  return mode === gitMode(old.stat) ? `${line} ${mode}` : line;
}

/** The "diff --git" line and those that extend it. None if git would see no difference. */
export function headerLines(sides: Sides, root: string, content: ContentSummary): DiffLine[] {
  const lines = modeHeaders(sides).concat(renameHeaders(sides, root, content.isSame));
  if (content.isSame && lines.length === 0) return [];
  if (content.ids && !content.isSame) lines.push(indexHeader(sides, content.ids));
  // This line has two names even for a file that is added or deleted.
  const from = label('a', sides.old ?? sides.next, root);
  const to = label('b', sides.next ?? sides.old, root);
  return [`diff --git ${from} ${to}`, ...lines].map(header);
}

/** The tab tells `patch` where a name with spaces ends. */
const withEndMark = (name: string): string => (name.includes(' ') ? `${name}\t` : name);

/** The "---" and "+++" lines, and the hunks. */
export function* textLines(sides: Sides, root: string, diff: TextDiff): Generator<DiffLine> {
  if (diff.hunks.length === 0) return;
  yield header(`--- ${withEndMark(label('a', sides.old, root))}`);
  yield header(`+++ ${withEndMark(label('b', sides.next, root))}`);
  for (const hunk of diff.hunks) yield* hunkLines(diff, hunk);
}
