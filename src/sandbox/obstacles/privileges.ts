// Explains a program that ran without the privileges that its file gives it on the host.
import { userInfo } from 'node:os';
import type { Disturbance } from '../../base/disturbance.js';
import { attempt } from '../../base/errors.js';
import { becomesRoot, gid, uid } from '../../base/platform/user.js';
import { shellWord, visible } from '../../base/text/quote.js';

/** These do their usual work without their privileges. */
const UNHARMED = ['ssh-agent', 'screen', 'utempter', 'xterm', 'bwrap', 'chrome-sandbox'];

/** This user, as --user takes them. */
export const ownAccount = (): string => attempt(() => userInfo().username) ?? `${uid}:${gid}`;

function describe(program: string): string {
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
  UNHARMED.includes(program) ? [] : [{ code: 'no-privilege', text: describe(program) }];
