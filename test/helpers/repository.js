// A git repository in a fixture, in either format of refs.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { needsOverlay, needsProgram } from './users.js';

/** NEW_GIT names a directory with a recent git. CI gets one from conda-forge. */
const { NEW_GIT } = process.env;

function needsReftables() {
  const { stdout } = spawnSync(NEW_GIT ? join(NEW_GIT, 'git') : 'git', ['version']);
  const [, major, minor] = /(\d+)\.(\d+)/.exec(String(stdout)) ?? [];
  return (
    !(Number(major) > 2 || Number(minor) >= 52) && 'needs git 2.52, on the PATH or in $NEW_GIT'
  );
}

/** By format, what gives the reason to skip. */
export const REF_FORMATS = {
  files: (who) => needsOverlay(who) || needsProgram('git'),
  reftable: (who) => needsOverlay(who) || needsReftables(),
};

/** With the files a and b in one commit on main. */
export function makeRepository(f, format) {
  if (format === 'reftable' && NEW_GIT) f.env.PATH = `${NEW_GIT}:${f.env.PATH}`;
  f.env.GIT_DEFAULT_REF_FORMAT = format;
  f.sh(`git init -q -b main; git config maintenance.auto false
    seq 9 > a; seq 9 > b; git add .; git commit -qm one`);
}

/** The output of a script, on one line. */
export const said = (f, script) => f.sh(script).trim().replaceAll(/\s+/g, ' ');

/** What `git fsck` finds wrong. It looks at refs, reflogs and indexes. */
export function damage(f) {
  const { status, stdout, stderr } = f.exec(['git', 'fsck', '--no-dangling', '--no-progress']);
  return status === 0 ? '' : stdout + stderr;
}
