// Explains the file calls that the overlay could not answer as the host would, and what to do about
// each.
import type { Difference } from '../../base/helper/protocol.js';
import { quotePath } from '../../base/text/quote.js';
import type { Explanation } from './model.js';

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

const OF_OWNERS: readonly Difference[] = [
  'not-prepared',
  'unreadable',
  'unknown-group',
  'unknown-acl',
];

export function explainDifference({ kind, path }: { kind: Difference; path: string }): Explanation {
  const text = EXPLANATIONS[kind](quotePath(path));
  // The result is the same, and only takes more space.
  if (kind === 'git-copies') return text;
  return { code: OF_OWNERS.includes(kind) ? 'foreign-owner' : 'file-call', path, text };
}
