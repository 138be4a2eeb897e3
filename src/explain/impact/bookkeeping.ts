// Tells the changes that programs make for their own records from those that a person cares about.
import { tmpdir } from 'node:os';
import { canonical, isWithin, withSlashes } from '../../base/paths.js';
import { sameAttributes } from '../../base/fs/stat.js';
import { type Change, statOf } from '../../tree/model.js';
import type { Assessment } from './levels.js';
import { VERDICTS } from './rules.js';
import { projectOf } from '../../base/fs/project.js';
import { homeDirectory } from '../../base/platform/user.js';
import { CACHES } from '../../base/caches.js';
import { Places, under } from '../../base/places.js';

// What is incidental goes by the path alone: the caches, logs and temporary files that programs
// write on the side, whatever they were asked to do.

/** What a program keeps for itself. It goes on unharmed where it cannot write that. */
const OWN_RECORDS = new RegExp(
  [
    String.raw`/__pycache__(/|$)`,
    String.raw`/\.(\w+_history|rediscli_history|lesshs\w+|viminf\w+(\.tmp)?|wget-hsts|rnd)[\w.-]*$`,
    String.raw`/\.npm(/(_logs|_update-notifier-last-checked)(/|$)|$)`,
    String.raw`/\.cargo/\.(package-cache(-mutate)?|global-cache(-journal)?)$`,
    String.raw`/(go/telemetry|configstore|hsperfdata_[^/]+|node-compile-cache|v8-compile-cache[^/]*)(/|$)`,
  ].join('|'),
);

export const isOwnRecord = (path: string): boolean => OWN_RECORDS.test(withSlashes(path));

const LOG_PLACES = [
  '/var/log',
  ...under('~', 'Library/Logs .local/state/pnpm .local/state/lesshst'),
];

/** Someone who works inside a cache directory has more than a cache there. */
export function cacheTestFor(project: string): (path: string) => boolean {
  const caches = new Places(CACHES.map((place) => [place, true]));
  const worksInCache = caches.at(project) === true;
  return (path) => caches.at(path) === true && !(worksInCache && isWithin(path, project));
}

/** Only for changes outside the project of `cwd`. To delete from /tmp or /var/log is no side effect. */
export function incidentalTest(cwd: string): (change: Pick<Change, 'path' | 'kind'>) => boolean {
  const project = projectOf(cwd);
  const home = homeDirectory() && canonical(homeDirectory());
  const caches = new Places(CACHES.map((place) => [place, true]));
  const logs = new Places(LOG_PLACES.map((place) => [place, true]));
  const temporary = [tmpdir(), '/tmp', '/var/tmp'].map((path) => canonical(path));
  // A CI job's home may lie in /tmp.
  const isTemporary = (path: string): boolean =>
    temporary.some(
      (top) => isWithin(path, top) && !(home && isWithin(path, home) && isWithin(home, top)),
    );
  return ({ path, kind }) => {
    if (isWithin(path, project)) return false;
    if (caches.at(path) || isOwnRecord(path)) return true;
    return kind !== 'deleted' && kind !== 'renamed' && (logs.at(path) ?? isTemporary(path));
  };
}

const GIT_FILES = /\/\.git(\/|$)/;
const LOGS =
  /^(\/private)?\/var\/log\/|\/\.(bash|zsh|python|node_repl)_history$|\/\.(lesshst|viminfo)$/;
const RECORDS =
  /^\/var\/lib\/(dpkg|apt|ucf|systemd\/deb-systemd-[\w-]+)\/|^\/etc\/(ld\.so\.cache|(passwd|group|g?shadow|sub[ug]id)-)$|\/__pycache__(\/|$)/;
/** Of those, what nothing can make again: the lists of what is installed. */
const PACKAGE_DATABASE = /^\/var\/lib\/dpkg\/(status|diversions|statoverride)$/;
/** What programs keep only for the time being, and replace or clear away by themselves. */
const PASSING = new RegExp(
  [
    String.raw`^(/var)?/run/(?!media/)|^/var/lib/systemd/`,
    String.raw`\.(pid|dpkg-(new|tmp))$|^/var/log/apt/eipp\.log\.xz$`,
    String.raw`/\.claude/(backups|cache|debug|ide|paste-cache|session-env|sessions|shell-snapshots|statsig|telemetry|todos)/`,
    String.raw`/\.claude\.json\.(backup|tmp)[^/]*$|/\.codex/(\.?tmp|cache|log|shell_snapshots)/`,
    String.raw`/\.(claude|codex|gemini)/(plugins/)?([\w-]*cache|version|state)\.json$`,
  ].join('|'),
);

const ANY_RECORD = new RegExp(
  [RECORDS, PASSING, OWN_RECORDS].map(({ source }) => source).join('|'),
);

/** Whether nobody would miss the old version. A shell's history may be cut, but not deleted. */
export function isExpendableRecord(path: string, isDeleted: boolean): boolean {
  const name = withSlashes(path);
  if (!ANY_RECORD.test(name)) return false;
  if (RECORDS.test(name)) return !(isDeleted && PACKAGE_DATABASE.test(name));
  return !(isDeleted && name.endsWith('_history'));
}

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

const KEPT_BY_PROGRAMS: readonly Assessment[] = [
  VERDICTS.cache,
  VERDICTS.bookkeeping,
  VERDICTS.records,
];

export const isBareTimestamp = (change: Change): boolean =>
  change.kind === 'metadata' && sameAttributes(change.before, change.after);

/** git's own files, logs, locks, caches and bare timestamps. Never what a rule has singled out. */
export function isBookkeeping(change: Change, assessment: Assessment): boolean {
  if (KEPT_BY_PROGRAMS.includes(assessment)) return true;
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
