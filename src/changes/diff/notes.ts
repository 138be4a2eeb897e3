// What a diff says in comments, since git's format has no words for it.
import { isWithin } from '../../base/paths.js';
import { isDirectory, sameAttributes, sameMtime, sameXattrs, type Stat } from '../../fs/stat.js';
import { uid } from '../../platform/user.js';
import { quotePath, visible } from '../../text/quote.js';
import { describeAttributes } from '../describe.js';
import { hasContent } from './content.js';
import { relativeName } from './names.js';
import type { Pair } from './pairs.js';

/** What the usual umasks leave. */
const USUAL_MODES = [0o644, 0o664, 0o755, 0o775];

const typeName = ({ type, device }: Stat): string =>
  type === 'device' ? `device ${device}` : type;

export const hasUsualMode = ({ type, mode }: Stat): boolean =>
  type === 'symlink' || USUAL_MODES.includes(mode);

export const octalMode = ({ mode }: Pick<Stat, 'mode'>): string =>
  mode.toString(8).padStart(3, '0');

/** Without the label that SELinux gives every file. */
export const xattrNames = ({ xattrs = {} }: Stat): string[] =>
  Object.keys(xattrs)
    .filter((name) => name !== 'security.selinux')
    .sort();

function newAttributes(stat: Stat): string[] {
  const xattrs = xattrNames(stat);
  return [
    ...(hasUsualMode(stat) ? [] : [`mode ${octalMode(stat)}`]),
    ...(stat.uid === uid ? [] : [`owner ${stat.uid}:${stat.gid}`]),
    ...(xattrs.length > 0 ? [`xattrs ${visible(xattrs.join(' '))}`] : []),
  ];
}

/** Whether "old mode" and "new mode" tell it all. */
const isPlainChmod = (before: Stat, after: Stat): boolean =>
  before.type === 'file' &&
  (before.mode ^ after.mode) === 0o111 &&
  hasUsualMode(after) &&
  before.uid === after.uid &&
  before.gid === after.gid &&
  sameXattrs(before, after);

function remarks({ change, old, next }: Pair, isImplied: (path: string) => boolean): string[] {
  const [before, after] = [old?.stat, next?.stat];
  if (before && after?.type === before.type) {
    const isRetimed =
      change.kind === 'metadata' &&
      !sameMtime(before, after) &&
      (!isDirectory(after) || !sameMtime(change.before, after));
    const isTold = !isRetimed && (sameAttributes(before, after) || isPlainChmod(before, after));
    const attributes = isTold
      ? []
      : [
          describeAttributes({
            path: change.path,
            kind: isRetimed ? 'metadata' : 'modified',
            before,
            after,
          }),
        ];
    return hasContent(after) || change.kind === 'metadata' || isDirectory(after)
      ? attributes
      : [`new ${typeName(after)}`, ...attributes];
  }
  const isTold = (stat: Stat): boolean =>
    hasContent(stat) || (isDirectory(stat) && isImplied(change.path));
  const attributes = after ? newAttributes(after) : [];
  return [
    ...(before && !isTold(before) ? [`deleted ${typeName(before)}`] : []),
    ...(after && (!isTold(after) || (isDirectory(after) && attributes.length > 0))
      ? [`new ${typeName(after)}`]
      : []),
    ...attributes,
  ];
}

/** `isImplied` says whether a directory's coming or going shows in what is in it. */
export function notesOn(pair: Pair, root: string, isImplied: (path: string) => boolean): string[] {
  const { path, linkTo, movedFrom } = pair.change;
  const name = (of: string): string => quotePath(isWithin(of, root) ? relativeName(of, root) : of);
  const said = [
    ...(isWithin(path, root) ? [] : ['outside the project']),
    ...remarks(pair, isImplied),
    ...(linkTo !== undefined && linkTo !== movedFrom ? [`hard link to ${name(linkTo)}`] : []),
    ...(pair.stale ? [pair.stale] : []),
  ];
  return said.length > 0 ? [`${name(path)}: ${said.join(', ')}`] : [];
}
