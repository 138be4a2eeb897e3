// Explains what went otherwise than on the host, and what to do about it: a file call that the
// overlay could not answer, or a program that ran without the privileges that its file gives it.
import { userInfo } from 'node:os';
import type { Difference } from '../../base/helper/protocol.js';
import { quotePath, shellWord, visible } from '../../base/text/quote.js';
import type { Disturbance } from '../../base/disturbance.js';
import { attempt } from '../../base/errors.js';
import { becomesRoot, gid, uid } from '../../base/platform/user.js';
import type { Explanation } from './model.js';

/** These do their usual work without their privileges. */
const UNHARMED = ['ssh-agent', 'screen', 'utempter', 'xterm', 'bwrap', 'chrome-sandbox'];

/** This user, as --user takes them. */
export const ownAccount = (): string => attempt(() => userInfo().username) ?? `${uid}:${gid}`;

function describeUnprivileged(program: string): string {
  const name = visible(program);
  const wayOut = `sudo whatif --user ${visible(shellWord(ownAccount()))}`;
  if (becomesRoot(program))
    return `${name} could not become root, so work may be missing: it can under ${wayOut}`;
  if (/^ping[46]?$/.test(program)) {
    return (
      `${name} has no raw socket in this sandbox: it needs none once the sysctl ` +
      `net.ipv4.ping_group_range includes your group, and has one under ${wayOut}`
    );
  }
  return `${name} ran without the privileges that it has outside: it has them under ${wayOut}`;
}

export const explainUnprivileged = (program: string): Disturbance[] =>
  UNHARMED.includes(program) ? [] : [{ code: 'no-privilege', text: describeUnprivileged(program) }];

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
