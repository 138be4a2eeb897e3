// Tells the changes that programs make for their own records from those that a person cares about.
import { withSlashes } from '../../base/paths.js';
import { sameAttributes } from '../../base/fs/stat.js';
import { type Change, statOf } from '../../tree/model.js';
import type { Assessment } from './levels.js';
import { VERDICTS } from './rules.js';

const GIT_FILES = /\/\.git(\/|$)/;
const LOGS =
  /^(\/private)?\/var\/log\/|\/\.(bash|zsh|python|node_repl)_history$|\/\.(lesshst|viminfo)$/;
const RECORDS =
  /^\/var\/lib\/(dpkg|apt|ucf|systemd\/deb-systemd-[\w-]+)\/|^\/etc\/ld\.so\.cache$|\/__pycache__(\/|$)/;
/** Only when they are empty: Cargo.lock is no lock. */
const LOCKS = /[/.][lL]ock(-frontend)?$/;
const ANY_NAME = new RegExp(
  [GIT_FILES, LOGS, RECORDS, LOCKS].map(({ source }) => source).join('|'),
);

/**
 * What a change outside the project, or to a file outside git, is rated as when nothing else
 * applies.
 */
const ORDINARY: readonly Assessment[] = [VERDICTS.outside, VERDICTS.overwritten];

export const isBareTimestamp = (change: Change): boolean =>
  change.kind === 'metadata' && sameAttributes(change.before, change.after);

/** git's own files, logs, locks, caches and bare timestamps. Never what a rule has singled out. */
export function isBookkeeping(change: Change, assessment: Assessment): boolean {
  if (assessment === VERDICTS.cache || assessment === VERDICTS.bookkeeping) return true;
  const isDeletion = assessment === VERDICTS.deleted;
  if (assessment.impact !== 'low' && !ORDINARY.includes(assessment) && !isDeletion) return false;
  if (isBareTimestamp(change)) return true;
  const name = withSlashes(change.path);
  if (!ANY_NAME.test(name)) return false;
  if (RECORDS.test(name)) return true;
  const { type, size } = statOf(change);
  if (LOCKS.test(name) && type === 'file' && size === 0 && !change.before?.size) return true;
  // A log or an object of git's that is deleted is a loss.
  return !isDeletion && (GIT_FILES.test(name) || LOGS.test(name));
}
