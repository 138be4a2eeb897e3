// The command's private directory for temporary files. A socket's path can have only about 100
// bytes, so the directory lies in /tmp, and not deep in the store.
import { chmodSync, chownSync, lstatSync, mkdirSync, mkdtempSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { attempt } from '../../../base/errors.js';
import { canonical, isWithinAny, nameOf } from '../../../base/paths.js';
import { perform } from '../../../base/fs/batch.js';
import { optional } from '../../../base/fs/operations.js';
import { isWindows } from '../../../base/platform/index.js';
import { lookUp } from '../../../base/platform/own-process.js';
import { gid, uid } from '../../../base/platform/user.js';
import { raw } from '../../../base/text/bytes.js';

const PREFIX = 'whatif-';
/** The user's own TMPDIR is preferred up to this length. */
const LONGEST_PARENT = 24;

/** Where the command's temporary files would have gone without whatif. */
export function hostTempOf(environment: readonly string[]): string {
  const given = lookUp(environment, isWindows ? 'TEMP' : 'TMPDIR');
  return canonical(given && isAbsolute(given) ? given : '/tmp');
}

/** `closed` are directories that it must not lie in. The run's directory is the last resort. */
export function makeTemp(
  environment: readonly string[],
  closed: readonly string[],
  runDirectory: string,
): string {
  const parents = isWindows ? [] : [hostTempOf(environment), canonical('/tmp')];
  for (const parent of parents) {
    if (parent.length > LONGEST_PARENT || isWithinAny(parent, closed)) continue;
    const made = attempt(() => mkdtempSync(join(parent, PREFIX)));
    if (made === undefined) continue;
    // A new file takes the group of a setgid directory, and on macOS that of any. It may be moved
    // into the clone.
    attempt(() => chownSync(made, uid, gid));
    chmodSync(made, 0o700);
    return made;
  }
  const inRun = join(runDirectory, 'tmp');
  mkdirSync(raw(inRun), 0o700);
  return inRun;
}

/** One in the run's directory goes with that. A file that stays must not stop a scan. */
export async function removeTemp(temp: string | undefined): Promise<void> {
  if (temp === undefined || !nameOf(temp).startsWith(PREFIX)) return;
  // After a kill and a restart, the name may be somebody else's.
  if (attempt(() => lstatSync(raw(temp)).uid) === uid) await perform([optional(['remove', temp])]);
}
