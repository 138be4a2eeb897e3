// Explains the file calls that the overlay could not answer as the host would, and what to do about
// each.
import type { Difference } from '../../base/helper/protocol.js';
import { quotePath } from '../../base/text/quote.js';
import { counted } from '../../base/text/units.js';

const MOST_PATHS_A_KIND = 3;

const EXPLANATIONS: Record<Difference, (path: string) => string> = {
  'not-prepared': (path) =>
    `${path} could not be changed: it, or a directory above it, has another owner or group and ` +
    'was in use. Name the path on the command line, and whatif prepares it first',
  'unreadable': (path) =>
    `${path} could not be moved or changed, since that takes a copy and you may not read it. ` +
    'Use sudo whatif',
  'unknown-group': (path) =>
    `${path} could not get the group of the file that it copies, which shows as nogroup in the ` +
    'sandbox. Name the group with chgrp, or use --backend clone',
  'unknown-acl': (path) =>
    `${path} could not get an ACL that names other users or groups, which the program read as ` +
    '4294967295. Set it with setfacl, or use --backend clone',
  'left-behind': (path) =>
    `a process could not follow its directory to ${path}, and is in one that is gone. ` +
    'Have it cd there, or use --backend clone',
  'left-open': (path) =>
    `a process had the directory open that is now ${path}, and sees it as empty. ` +
    'Use --backend clone if it needs it',
  'split-link': (path) =>
    `${path} could not be linked into another directory beside a mount. Use --backend clone`,
  'git-copies': () =>
    'git could not hard-link the objects of a local clone, and copies them unless it was given ' +
    '--local. Use sudo whatif for links',
  'false-boundary': (path) =>
    `a program that stays on one filesystem has left out entries of ${path}, which have other ` +
    'device numbers in the sandbox. Run it without that option (-x, -xdev)',
};

export class Differences {
  readonly #paths = new Map<Difference, Set<string>>();

  /** Gives no note for what has been said, or said of several paths. */
  explain({ kind, path }: { kind: Difference; path: string }): string[] {
    const paths = this.#paths.get(kind) ?? new Set();
    if (paths.has(path)) return [];
    this.#paths.set(kind, paths.add(path));
    return paths.size <= MOST_PATHS_A_KIND ? [EXPLANATIONS[kind](quotePath(path))] : [];
  }

  /** How many were passed over. */
  untold(): string[] {
    const count = [...this.#paths.values()].reduce(
      (sum, { size }) => sum + Math.max(0, size - MOST_PATHS_A_KIND),
      0,
    );
    return count > 0 ? [`${counted(count, 'more path')} met the same limits`] : [];
  }
}
