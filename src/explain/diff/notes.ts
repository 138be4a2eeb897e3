// The "#" line of a diff, which says what git's format has no words for: directories, special
// files, owners, most modes, hard links, and that the host has changed since the run.
import { isWithin } from '../../base/paths.js';
import {
  isDirectory,
  sameAttributes,
  sameMtime,
  sameXattrs,
  type Stat,
} from '../../base/fs/stat.js';
import { uid } from '../../base/platform/user.js';
import { quotePath, visible } from '../../base/text/quote.js';
import {
  describeAttributes,
  describeChange,
  EXECUTE_BITS,
  hasUsualMode,
  octalMode,
  xattrNames,
} from '../../tree/describe.js';
import { type Change, originOf } from '../../tree/model.js';
import { hasContent } from './content.js';
import { relativeName } from './names.js';
import type { Pair } from './pairs.js';

const typeName = ({ type, device }: Stat): string =>
  type === 'device' ? `device ${device}` : type;

/** What one would not expect of a new entry. */
function unusualAttributes(stat: Stat): string[] {
  const remarks: string[] = [];
  if (!hasUsualMode(stat)) remarks.push(`mode ${octalMode(stat.mode)}`);
  if (stat.uid !== uid) remarks.push(`owner ${stat.uid}:${stat.gid}`);
  const xattrs = xattrNames(stat);
  if (xattrs.length > 0) remarks.push(`xattrs ${visible(xattrs.join(' '))}`);
  return remarks;
}

/** Whether git's "old mode" and "new mode" headers tell it all. */
const isPlainChmod = (before: Stat, after: Stat): boolean =>
  before.type === 'file' &&
  (before.mode ^ after.mode) === EXECUTE_BITS &&
  hasUsualMode(after) &&
  before.uid === after.uid &&
  before.gid === after.gid &&
  sameXattrs(before, after);

/** Whether the command set the time, as `touch` does. */
function isRetimed(change: Change, before: Stat, after: Stat): boolean {
  if (change.kind !== 'metadata' || sameMtime(before, after)) return false;
  // A directory's time also moves with whatever the host has put into it since.
  return !isDirectory(after) || !sameMtime(change.before, after);
}

/** For an entry that keeps its type. */
function remarksOnAltered(change: Change, before: Stat, after: Stat): string[] {
  const remarks: string[] = [];
  const isSpecial = !hasContent(after) && !isDirectory(after);
  if (isSpecial && change.kind !== 'metadata') remarks.push(`new ${typeName(after)}`);

  const { path } = change;
  if (isRetimed(change, before, after))
    remarks.push(describeAttributes({ path, kind: 'metadata', before, after }));
  else if (!sameAttributes(before, after) && !isPlainChmod(before, after))
    remarks.push(describeAttributes({ path, kind: 'modified', before, after }));
  return remarks;
}

/** For an entry that comes, goes, or gets another type. */
function remarksOnAddedOrDeleted({ old, next }: Pair, showsEntries: boolean): string[] {
  const isEvident = (stat: Stat): boolean =>
    hasContent(stat) || (isDirectory(stat) && showsEntries);
  const remarks: string[] = [];
  if (old && !isEvident(old.stat)) remarks.push(`deleted ${typeName(old.stat)}`);
  if (!next) return remarks;

  const attributes = unusualAttributes(next.stat);
  const isUnusualDirectory = isDirectory(next.stat) && attributes.length > 0;
  if (!isEvident(next.stat) || isUnusualDirectory) remarks.push(`new ${typeName(next.stat)}`);
  return remarks.concat(attributes);
}

/**
 * Undefined if git's format says it all. `showsEntries` is true for a directory in which the diff
 * shows something, so that its own coming or going is evident.
 */
export function noteOn(pair: Pair, root: string, showsEntries: boolean): string | undefined {
  const { change, old, next, conflict } = pair;
  const { path, linkTo, movedFrom } = change;
  const show = (shown: string): string =>
    quotePath(isWithin(shown, root) ? relativeName(shown, root) : shown);

  const remarks =
    old && next && old.stat.type === next.stat.type
      ? remarksOnAltered(change, old.stat, next.stat)
      : remarksOnAddedOrDeleted(pair, showsEntries);
  // Only in a past commit is a renamed directory shown without its files.
  if (change.kind === 'renamed') remarks.unshift(`renamed from ${show(originOf(change))}`);
  if (!isWithin(path, root)) remarks.unshift('outside the project');
  if (linkTo !== undefined && linkTo !== movedFrom) remarks.push(`hard link to ${show(linkTo)}`);
  else if (change.relinked) remarks.push(describeChange(change));
  if (conflict) remarks.push(conflict);
  return remarks.length > 0 ? `${show(path)}: ${remarks.join(', ')}` : undefined;
}
