// A change in words, as `summary` prints it.
import { isDirectory, mtimeMs, sameMtime, sameXattrs, type Stat } from '../fs/stat.js';
import { quotePath, visible } from '../text/quote.js';
import { type Change, originOf } from './model.js';

const octal = ({ mode }: Stat): string => mode.toString(8).padStart(3, '0');
const owner = ({ uid, gid }: Stat): string => `${uid}:${gid}`;

function moment(stat: Stat): string {
  const date = new Date(mtimeMs(stat));
  return Number.isNaN(date.getTime())
    ? `@${stat.mtime}`
    : date.toISOString().replace(/\.\d+Z$/, 'Z');
}

function xattrChanges(before: Stat, after: Stat): string {
  const [old, next] = [before.xattrs ?? {}, after.xattrs ?? {}];
  const names = Object.keys({ ...old, ...next }).filter((name) => old[name] !== next[name]);
  return names
    .sort()
    .map((name) => `${name in old ? (name in next ? '~' : '-') : '+'}${visible(name)}`)
    .join(' ');
}

/** "mode 755 -> 700, owner 0:0 -> 7:7". Empty if nothing of the kind differs. */
export function describeAttributes({ before, after, kind }: Change): string {
  if (!before || !after) return '';
  return [
    before.mode !== after.mode && `mode ${octal(before)} -> ${octal(after)}`,
    owner(before) !== owner(after) && `owner ${owner(before)} -> ${owner(after)}`,
    !sameXattrs(before, after) && `xattrs ${xattrChanges(before, after)}`,
    kind === 'metadata' &&
      !sameMtime(before, after) &&
      `mtime ${moment(before)} -> ${moment(after)}`,
  ]
    .filter(Boolean)
    .join(', ');
}

/** What stands in brackets after the path. The words are `try`'s where it has any. */
export function describeChange(change: Change): string {
  const { kind, after } = change;
  if (kind === 'deleted') return 'deleted';
  if (kind === 'renamed') return `renamed from ${quotePath(originOf(change))}`;
  if (kind === 'metadata') return `metadata: ${describeAttributes(change)}`;
  if (after?.type === 'symlink') return 'symlink';
  if (kind === 'added') return isDirectory(after) ? 'created dir' : 'added';
  return kind === 'modified'
    ? 'modified'
    : `replaced with ${isDirectory(after) ? 'dir' : after?.type}`;
}
