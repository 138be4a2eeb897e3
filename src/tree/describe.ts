// A change and its attributes in words, as `summary`, a diff or an export gives them.
import {
  FLAGS,
  hasFlag,
  isDirectory,
  isHardLinked,
  mtimeMs,
  sameMtime,
  sameXattrs,
  type Stat,
} from '../base/fs/stat.js';
import { quotePath, visible } from '../base/text/quote.js';
import { type Change, originOf } from './model.js';

/** What the usual umasks leave. */
const USUAL_MODES = [0o644, 0o664, 0o755, 0o775];
export const EXECUTE_BITS = 0o111;

export const hasUsualMode = ({ type, mode }: Stat): boolean =>
  type === 'symlink' || USUAL_MODES.includes(mode);

export const octalMode = (mode: number): string => mode.toString(8).padStart(3, '0');

/** Sorted, and without the label that SELinux gives every file. */
export const xattrNames = ({ xattrs = {} }: Stat): string[] =>
  Object.keys(xattrs)
    .filter((name) => name !== 'security.selinux')
    .sort();

const owner = ({ uid, gid }: Stat): string => `${uid}:${gid}`;

function moment(stat: Stat): string {
  const date = new Date(mtimeMs(stat));
  return Number.isNaN(date.getTime())
    ? `@${stat.mtime}`
    : date.toISOString().replace(/\.\d+Z$/, 'Z');
}

/** "+user.new -user.gone ~user.changed" */
function xattrChanges({ xattrs: old = {} }: Stat, { xattrs: next = {} }: Stat): string {
  const signOf = (name: string): string => {
    if (!(name in old)) return '+';
    return name in next ? '~' : '-';
  };
  const names = Object.keys({ ...old, ...next }).filter((name) => old[name] !== next[name]);
  return names
    .sort()
    .map((name) => signOf(name) + visible(name))
    .join(' ');
}

/** "+d", as for chattr. */
const flagChanges = (before: Stat, after: Stat): string =>
  (Object.keys(FLAGS) as (keyof typeof FLAGS)[])
    .filter((letter) => hasFlag(before, letter) !== hasFlag(after, letter))
    .map((letter) => (hasFlag(after, letter) ? '+' : '-') + letter)
    .join(' ');

/** "mode 755 -> 700, owner 0:0 -> 7:7". Empty if nothing of the kind differs. */
export function describeAttributes({ before, after, kind }: Change): string {
  if (!before || !after) return '';
  const phrases: string[] = [];
  if (before.mode !== after.mode)
    phrases.push(`mode ${octalMode(before.mode)} -> ${octalMode(after.mode)}`);
  if (owner(before) !== owner(after)) phrases.push(`owner ${owner(before)} -> ${owner(after)}`);
  if (!sameXattrs(before, after)) phrases.push(`xattrs ${xattrChanges(before, after)}`);
  if (before.flags !== after.flags) phrases.push(`flags ${flagChanges(before, after)}`);
  if (kind === 'metadata' && !sameMtime(before, after))
    phrases.push(`mtime ${moment(before)} -> ${moment(after)}`);
  return phrases.join(', ');
}

/** What stands in brackets after the path. The words are `try`'s where it has any. */
export function describeChange(change: Change): string {
  if (change.kind === 'deleted') return 'deleted';
  if (change.kind === 'renamed') return `renamed from ${quotePath(originOf(change))}`;
  if (change.kind === 'metadata') return `metadata: ${describeAttributes(change)}`;
  const { kind, after, relinked, linkTo } = change;
  if (relinked && linkTo !== undefined) return `hard link to ${quotePath(linkTo)}`;
  if (relinked) return isHardLinked(after) ? 'new hard link' : 'no longer a hard link';
  if (after.type === 'symlink') return 'symlink';
  if (kind === 'modified') return 'modified';
  if (kind === 'added') return isDirectory(after) ? 'created dir' : 'added';
  return `replaced with ${isDirectory(after) ? 'dir' : after.type}`;
}
