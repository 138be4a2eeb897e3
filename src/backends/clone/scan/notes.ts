// What a reviewer of a clone's changes should know.
import { resolve } from 'node:path';
import { nameOf, parentOf } from '../../../base/paths.js';
import { View } from '../../../base/stream.js';
import { bringsVersion, type Change } from '../../../tree/model.js';
import { quotePath, shellWord, visible } from '../../../base/text/quote.js';
import type { Fence } from '../../fence/fence.js';
import { noteAbout, noteDropped } from '../../scan/notes.js';
import { leadsToDirectory } from '../environment/layout.js';
import { hasMark, hostLinkAbove } from '../host-links.js';
import { cloneOf } from '../roots.js';
import type { BrokenResults } from '../relocate/to-host.js';
import type { ScannableClone } from '../run-files.js';
import type { CloneLayer } from './layer.js';

const WIDEN_OR_SHARE = 'have it cloned with --scope, or let a path through for real with --share';

export function noteUnfenced(roots: readonly string[]): string {
  return `there was no fence: what the command wrote outside its copy of ${roots.map(quotePath).join(' and ')} is real already, and not listed`;
}

export function noteUncopied(paths: readonly string[]): string[] {
  return noteAbout(
    paths.toSorted(),
    (list, isOne) =>
      `${list} could not be copied, so the command did not see ${isOne ? 'it' : 'them'}`,
  );
}

/** The option with which the clone has all of a host link's entry. */
export function wayToClone(link: string): string {
  const directory = leadsToDirectory(link) ? link : parentOf(link);
  return `--scope ${visible(shellWord(directory))}`;
}

/** Why a write to a host path was refused, with the way out. */
export function explainRefusal(path: string, clones: readonly ScannableClone[]): string {
  const clone = cloneOf(clones, path);
  if (!clone) return `outside the scope: ${WIDEN_OR_SHARE}`;
  const link = hostLinkAbove(clone.manifest, path);
  if (link !== undefined)
    return `which the clone of ${quotePath(clone.scope)} has left out, to stay quick: add ${wayToClone(link)}, or make the write real with --share`;
  return 'the original: only a relative path, or one that begins with $HOME or $PWD, leads into its copy (--share would make the write real)';
}

/** For a command that has failed behind a fence that does not tell what it refused. */
export function noteUntoldRefusals({ protection, tellsRefusals }: Fence, scope: string): string[] {
  if (protection.level === 'none' || tellsRefusals) return [];
  return [
    `if the command failed to write outside its copy of ${quotePath(scope)}, ${WIDEN_OR_SHARE}`,
  ];
}

/** The command has taken a host link for the entry that it stands for. */
export function noteHostLinks(changes: readonly Change[], lost: readonly string[]): string[] {
  const copied = changes.flatMap(({ before, after }) => {
    const target = after?.target === before?.target ? undefined : after?.target;
    return target !== undefined && hasMark(target) ? resolve(target) : [];
  });
  const links = [...new Set([...lost, ...copied])];
  return noteAbout(
    links,
    (list, isOne) =>
      `the clone has only ${isOne ? 'a symlink' : 'symlinks'} for ${list}, to stay quick, so the command could not remove, move or copy ${isOne ? 'it' : 'them'}: add ${wayToClone(links[0] ?? '')}`,
  );
}

/** For the entries whose real names are taken by something that they cannot be merged with. */
export function noteMisnamed(layers: readonly CloneLayer[]): string[] {
  const stuck = layers.flatMap(({ misnamed }) => misnamed).filter(({ isStuck }) => isStuck);
  return noteAbout(
    stuck.map(({ from }) => nameOf(from)),
    (list) => `the command named ${list} after the clone's temporary path`,
  );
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
export function warnOfBrokenResults(changes: Iterable<Change>, broken: BrokenResults): string[] {
  if (broken.holdingPath.size + broken.leadingNowhere.size === 0) return [];
  const newVersions = View.of(changes)
    .filter(bringsVersion)
    .map(({ path }) => path);
  return [
    ...noteAbout(
      [...newVersions.filter((path) => broken.holdingPath.has(path))],
      (list, isOne) =>
        `${list} ${isOne ? 'holds' : 'hold'} the clone's temporary path, which cannot be replaced there and is gone after the commit`,
    ),
    ...noteAbout(
      [...newVersions.filter((path) => broken.leadingNowhere.has(path))],
      (list, isOne) =>
        `${list} ${isOne ? 'leads' : 'lead'} into the command's private cache or temporary directory, which is gone (--share lets it use the real one)`,
    ),
  ];
}
