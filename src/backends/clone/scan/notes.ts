// What a reviewer of a clone's changes should know.
import { isBelow, isWithin } from '../../../base/paths.js';
import { bringsVersion, type Change } from '../../../tree/model.js';
import { quotePath } from '../../../base/text/quote.js';
import type { Prepared } from '../../interface.js';
import type { Fence } from '../../fence/fence.js';
import { noteAbout, noteDropped } from '../../scan/notes.js';
import type { BrokenResults } from '../relocate/to-host.js';

const WIDEN_OR_SHARE = 'give a wider --scope, or let a path through for real with --share';

export function noteUnfenced(scope: string): string {
  return `there was no fence: what the command wrote outside its copy of ${quotePath(scope)} is real already, and not listed`;
}

export function noteUncopied(paths: readonly string[]): string[] {
  return noteAbout(
    paths.toSorted(),
    (list, isOne) =>
      `${list} could not be copied, so the command did not see ${isOne ? 'it' : 'them'}`,
  );
}

/** `tree` is the run's directory that stands for the root. */
export function explainRefusal(
  refused: string,
  scope: string,
  tree: string,
): ReturnType<Prepared['explainRefusal']> {
  const path = isBelow(refused, tree) ? refused.slice(tree.length) : refused;
  const why = isWithin(path, scope)
    ? 'the original: only relative paths lead into its copy, whatever the --scope (--share would make the write real)'
    : `outside the scope: ${WIDEN_OR_SHARE}`;
  return { path, why };
}

/** For a command that has failed behind a fence that does not tell what it refused. */
export function noteUntoldRefusals({ protection, tellsRefusals }: Fence, scope: string): string[] {
  if (protection.level === 'none' || tellsRefusals) return [];
  const write = `if the command failed to write outside its copy of ${quotePath(scope)}, ${WIDEN_OR_SHARE}`;
  const peer = 'if it failed to reach a server, let that through with --share HOST:PORT';
  return protection.level === 'full' ? [write, peer] : [write];
}

/** In the clone, a shared path is only a symlink, which the command may have replaced or copied. */
export function noteSharedPaths(
  changes: readonly Change[],
  excluded: readonly string[],
  replaced: readonly string[],
): string[] {
  const copies = changes.filter(
    ({ after }) => after?.target !== undefined && excluded.includes(after.target),
  );
  return [
    ...noteDropped(replaced),
    ...noteAbout(
      copies.map(({ path }) => path),
      (list) => `a copy of a shared path is only a symlink to it: ${list}`,
    ),
  ];
}

/** A write into a file does not reach its names outside the clone, since the commit replaces it. */
export function noteOuterLinks(paths: readonly string[]): string[] {
  return noteAbout(
    paths,
    (list, isOne) =>
      `${list} ${isOne ? 'has' : 'have'} hard links outside the scope, which keep the old content`,
  );
}

/** Reasons not to commit unasked. */
export function warnOfBrokenResults(changes: readonly Change[], broken: BrokenResults): string[] {
  const newVersions = changes.filter(bringsVersion).map(({ path }) => path);
  return [
    ...noteAbout(
      newVersions.filter((path) => broken.holdingPath.has(path)),
      (list, isOne) =>
        `${list} ${isOne ? 'holds' : 'hold'} the clone's temporary path, which cannot be replaced there and is gone after the commit`,
    ),
    ...noteAbout(
      newVersions.filter((path) => broken.leadingNowhere.has(path)),
      (list, isOne) =>
        `${list} ${isOne ? 'leads' : 'lead'} into the command's private cache or temporary directory, which is gone (--share lets it use the real one)`,
    ),
  ];
}
