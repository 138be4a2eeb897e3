// The commands of a script, in an order that works for any renames: first all that leaves goes,
// by its path on the host, and then all that arrives comes, by its final path.
import { SLICE } from '../../base/fs/batch.js';
import { chunksOf } from '../../base/stream.js';
import { comparePaths } from '../../base/paths.js';
import { octalMode } from '../../tree/describe.js';
import {
  bringsVersion,
  hasAfter,
  type NewVersion,
  originOf,
  removesDirectory,
  type WithAfter,
} from '../../tree/model.js';
import { isDirectory, openMode, sameMtime, type Stat } from '../../base/fs/stat.js';
import { uid } from '../../base/platform/user.js';
import {
  attributeCommands,
  type CurrentAttributes,
  hasChosenTime,
  SETGID,
  SETUID_AND_SETGID,
  timeWord,
} from './attributes.js';
import { inOneCommand, inPieces } from './content.js';
import { cannotBeMade, type ScriptPlan } from './plan.js';
import type { VersionSource } from './sources.js';
import { exactWord } from './words.js';

/** A part of the script, under a comment. One without commands is left out. */
export interface ScriptSection {
  title: string;
  commands: Iterable<string> | AsyncIterable<string>;
}

/** Far below any system's limit on the length of a command. */
const MOST_OPERANDS = 30;
const PERMISSIONS = 0o777;
const OWNER_WRITE = 0o200;
/** The mode of a file while it is written in pieces. */
const WRITABLE_MODE = 0o600;

/** Runs a command on all the words. Each has a line of its own, so that it can be taken out. */
function* forAll(command: string, words: Iterable<string>): Generator<string> {
  for (const operands of chunksOf(words, MOST_OPERANDS))
    yield [command, ...operands].join(operands.length > 1 ? ' \\\n  ' : ' ');
}

/** Without -P, some systems link to what a symlink points at. */
const linkCommand = (stat: Stat | undefined): string => (stat?.type === 'symlink' ? 'ln -P' : 'ln');

const mkdirMode = (stat: Stat): number => openMode(stat) & PERMISSIONS;

async function* rewriteInPlace(plan: ScriptPlan): AsyncGenerator<string> {
  for (const change of plan.inPlace) {
    const { before, after } = change;
    const path = plan.word(originOf(change));
    const version = plan.versionOf(change);
    // A write clears setuid and setgid.
    let mode = before.mode & ~SETUID_AND_SETGID;
    if (before.uid === uid && (mode & OWNER_WRITE) === 0) {
      yield `chmod u+w ${path}`;
      mode |= OWNER_WRITE;
    }
    const command = inOneCommand(version, `cat > ${path}`);
    if (command === undefined) {
      yield `: > ${path}`;
      yield* inPieces(version, path);
    } else {
      yield command;
    }
    yield* attributeCommands(path, { ...before, mode }, after);
  }
}

/** Deletes what goes, and puts aside what is moved or linked to later. */
function* removeOldVersions({ changes, sources, word }: ScriptPlan): Generator<string> {
  const moved = new Set<string>();
  // These run from the deepest path up, so that a directory is empty when its turn comes.
  const bottomUp: { path: string; command: string }[] = [];
  for (const [change, source] of sources) {
    if (source.by === 'link') continue;
    const { host, staging } = source;
    if (source.by === 'move') moved.add(host);
    if (staging === undefined) continue;
    const operands = `${word(host)} ${word(staging)}`;
    if (source.by === 'move') bottomUp.push({ path: host, command: `mv ${operands}` });
    else yield `${linkCommand(change.after)} ${operands}`;
  }

  const leaving = changes.filter(
    (change) =>
      (change.kind === 'deleted' || change.kind === 'replaced') && !moved.has(originOf(change)),
  );
  const files = leaving.filter((change) => !removesDirectory(change)).map(originOf);
  yield* forAll('rm -f', files.map(word));
  // Never `rm -r`: what has come into a directory since the run stops the script, and stays.
  for (const path of leaving.filter(removesDirectory).map(originOf))
    bottomUp.push({ path, command: `rmdir ${word(path)}` });
  bottomUp.sort((a, b) => comparePaths(b.path, a.path));
  for (const { command } of bottomUp) yield command;
}

function* moveOrLink(
  { word }: ScriptPlan,
  change: WithAfter,
  source: VersionSource,
): Generator<string> {
  const { kind, after } = change;
  // Its first name was not made either.
  if (source.by === 'link' && cannotBeMade(after)) return;
  const path = word(change.path);
  if (kind === 'modified') yield `rm -f ${path}`;

  if (source.by === 'link') yield `${linkCommand(after)} ${word(source.path)} ${path}`;
  else if (source.staging !== undefined) yield `mv ${word(source.staging)} ${path}`;
  else if (source.by === 'move') yield `mv ${word(source.host)} ${path}`;
  else yield `${linkCommand(after)} ${word(source.host)} ${path}`;

  // A renamed directory gets its attributes with the other directories.
  if (source.by === 'move' && kind !== 'renamed')
    yield* attributeCommands(path, source.stat, after);
}

async function* createFile(plan: ScriptPlan, change: NewVersion): AsyncGenerator<string> {
  const path = plan.word(change.path);
  const version = plan.versionOf(change);
  let mode = change.after.mode & PERMISSIONS;
  const command = inOneCommand(version, `put ${octalMode(mode)} ${path}`);
  if (command === undefined) {
    mode = WRITABLE_MODE;
    yield `put ${octalMode(mode)} ${path} < /dev/null`;
    yield* inPieces(version, path);
  } else {
    yield command;
  }
  yield* attributeCommands(path, plan.attributesOfNew(change.path, mode), change.after);
}

function* createSymlinkOrSpecial(plan: ScriptPlan, change: NewVersion): Generator<string> {
  const { after } = change;
  const path = plan.word(change.path);
  const mode = after.mode & PERMISSIONS;
  if (change.kind === 'modified') yield `rm -f ${path}`;
  if (cannotBeMade(after)) return;
  if (after.type === 'symlink') yield `ln -s -- ${exactWord(after.target ?? '')} ${path}`;
  else yield `mkfifo -m ${octalMode(mode)} ${path}`;
  yield* attributeCommands(path, plan.attributesOfNew(change.path, mode), after);
}

async function* bringNewVersions(plan: ScriptPlan): AsyncGenerator<string> {
  for (const change of plan.changes.filter(hasAfter)) {
    const { path, after } = change;
    const source = plan.sources.get(change);
    if (change.kind === 'modified' && plan.inPlace.has(change)) continue;
    if (source) {
      yield* moveOrLink(plan, change, source);
    } else if (!bringsVersion(change)) {
      if (!isDirectory(after)) yield* attributeCommands(plan.word(path), change.before, after);
    } else if (isDirectory(after)) {
      yield `mkdir -m ${octalMode(mkdirMode(after))} ${plan.word(path)}`;
    } else if (after.type === 'file') {
      yield* createFile(plan, change);
    } else {
      yield* createSymlinkOrSpecial(plan, change);
    }
  }
}

function needsTime(plan: ScriptPlan, change: WithAfter): boolean {
  // POSIX `touch` always follows a symlink.
  if (change.after.type === 'symlink') return false;
  if (bringsVersion(change)) return plan.writesOut(change) && hasChosenTime(change.after);
  return !sameMtime(change.before, change.after);
}

function* setTimesOf(plan: ScriptPlan, changes: readonly WithAfter[]): Generator<string> {
  const wordsByTime = new Map<string, string[]>();
  for (const change of changes) {
    const time = needsTime(plan, change) ? timeWord(change.after) : undefined;
    if (time === undefined) continue;
    const words = wordsByTime.get(time) ?? [];
    words.push(plan.word(change.path));
    wordsByTime.set(time, words);
  }
  for (const [time, words] of wordsByTime) yield* forAll(`touch -c -m -d ${time}`, words);
}

function* setTimes(plan: ScriptPlan): Generator<string> {
  for (const slice of chunksOf(plan.changes.filter(hasAfter), SLICE))
    yield* setTimesOf(plan, slice);
}

/** What a directory has after the script has made it, or opened it. */
function workingAttributes(plan: ScriptPlan, change: WithAfter): CurrentAttributes {
  if (!bringsVersion(change)) return { ...change.before, mode: openMode(change.before) };
  const inherited = plan.directories.inheritsGroup(change.path) ? SETGID : 0;
  return plan.attributesOfNew(change.path, mkdirMode(change.after) | inherited);
}

/** Comes last, and takes the deepest first, since a mode may shut the script out. */
function* finishDirectories(plan: ScriptPlan): Generator<string> {
  const directories = plan.index
    .filter(hasAfter)
    .filter(({ after }) => isDirectory(after))
    .concat(plan.directories.reclosing)
    .sort((a, b) => comparePaths(b.path, a.path));
  for (const change of directories)
    yield* attributeCommands(plan.word(change.path), workingAttributes(plan, change), change.after);
}

export function scriptSections(plan: ScriptPlan): ScriptSection[] {
  const opening = forAll('chmod u+rwx', plan.directories.closed.map(plan.word));
  return [
    { title: 'Open read-only directories for a while', commands: opening },
    { title: 'Write into files that must stay the same file', commands: rewriteInPlace(plan) },
    { title: 'Delete', commands: removeOldVersions(plan) },
    { title: 'Create, change and move', commands: bringNewVersions(plan) },
    { title: 'Set times', commands: setTimes(plan) },
    { title: 'Set the modes and owners of directories', commands: finishDirectories(plan) },
  ];
}
