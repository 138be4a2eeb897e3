// Exports a POSIX shell script that replays the changes.
import type { Problem } from '../../base/errors.js';
import { isWithin } from '../../base/paths.js';
import { checkAborted, type ProgressMonitor, yieldToEventLoop } from '../../base/progress.js';
import { xattrNames } from '../../tree/describe.js';
import { diffRoot, relativeName } from '../../explain/diff/names.js';
import {
  bringsVersion,
  type Change,
  hasAfter,
  originOf,
  type WithAfter,
} from '../../tree/model.js';
import { diskSize, sameMtime, sameXattrs } from '../../base/fs/stat.js';
import { View } from '../../base/stream.js';
import { indexOf } from '../../tree/stream.js';
import { quotePath } from '../../base/text/quote.js';
import { counted } from '../../base/text/units.js';
import {
  checkContents,
  checkPathLengths,
  type Export,
  type ExportRequest,
  type LimitCheck,
} from '../export.js';
import { timeWord } from './attributes.js';
import { CHECK_FUNCTIONS, checkCommands } from './checks.js';
import { mayNeedPieces, PIECE_FUNCTIONS } from './content.js';
import { inspectDirectories } from './directories.js';
import { cannotBeMade, ScriptPlan } from './plan.js';
import { type ScriptSection, scriptSections } from './steps.js';
import { exactWord, NEWLINE_DEFINITION } from './words.js';

const MOST_FILE_BYTES = 250e6;

const FUNCTIONS = `${CHECK_FUNCTIONS}
# put MODE PATH: makes a file of stdin.
put() { rm -f "$2"; cat > "$2"; chmod "$1" "$2"; }`;

/** How the script names paths: relative within the project, so that it also works on a copy. */
class ScriptPathNames {
  /** Undefined if all paths are absolute, since the script's own directory goes. */
  readonly project: string | undefined;

  constructor(
    readonly cwd: string,
    changes: readonly Change[],
  ) {
    const replacesCwd = (change: Change): boolean =>
      change.kind !== 'metadata' && (isWithin(cwd, originOf(change)) || isWithin(cwd, change.path));
    this.project = changes.some(replacesCwd) ? undefined : diffRoot(cwd);
  }

  isRelative(path: string): boolean {
    return this.project !== undefined && isWithin(path, this.project);
  }

  nameOf(path: string): string {
    if (!this.isRelative(path)) return path;
    const name = relativeName(path, this.cwd);
    // With "./", no name can be taken for an option.
    return /^\.\.?(\/|$)/.test(name) ? name : `./${name}`;
  }
}

const checkSize: LimitCheck = (version) =>
  diskSize(version.stat) > MOST_FILE_BYTES
    ? 'more than the 250 MB that a script takes; a tar layer has no such limit'
    : undefined;

/** What the script cannot carry of a change. */
function lossesOf(change: WithAfter, plan: ScriptPlan): string[] {
  const { after } = change;
  const losses: string[] = [];
  let losesTime = timeWord(after) === undefined;
  if (bringsVersion(change)) {
    if (plan.writesOut(change) && cannotBeMade(after)) losses.push(`a ${after.type}`);
    if (xattrNames(after).length > 0) losses.push('extended attributes');
  } else {
    if (!sameXattrs(change.before, after)) losses.push('extended attributes');
    losesTime ||= after.type === 'symlink' && !sameMtime(change.before, after);
  }
  if (losesTime) losses.push('a time');
  return losses;
}

function findOmissions(plan: ScriptPlan): Problem[] {
  const omissions: Problem[] = [];
  for (const change of plan.changes.filter(hasAfter)) {
    const losses = lossesOf(change, plan);
    if (losses.length > 0) omissions.push({ path: change.path, reason: losses.join(', ') });
  }
  return omissions;
}

const namesNewline = ({ path, origin, linkTo, after }: Change): boolean =>
  [path, origin, linkTo, after?.target].some((text) => text?.includes('\n'));

/** The opening comments, and the definitions that the commands need. */
function preamble(plan: ScriptPlan, names: ScriptPathNames, omissions: readonly Problem[]): string {
  const lines = [
    '#!/bin/sh',
    '# Replays what a command changed. Made by "whatif export".',
    names.project === undefined
      ? '# Its paths are absolute.'
      : `# Run it in ${quotePath(names.cwd)}, or in a copy of that.`,
    ...omissions.map(({ path, reason }) => `# Not carried: ${quotePath(path)}: ${reason}`),
    'set -eu',
    'umask 077',
    '',
    FUNCTIONS,
  ];
  if (plan.versionsToWrite().find(({ stat }) => mayNeedPieces(stat))) lines.push(PIECE_FUNCTIONS);
  if (plan.changes.find(namesNewline)) lines.push(NEWLINE_DEFINITION);
  return `${lines.join('\n')}\n`;
}

function warningsFor(changes: View<Change>, names: ScriptPathNames): string[] {
  const absolute = changes.filter(({ path }) => !names.isRelative(path)).count();
  if (absolute === 0) return [];
  const count = counted(absolute, 'change');
  return [`the script has absolute paths for ${count}, and makes those wherever it is run`];
}

async function* scriptChunks(
  opening: string,
  sections: readonly ScriptSection[],
  monitor: ProgressMonitor,
): AsyncGenerator<Buffer> {
  yield Buffer.from(opening);
  for (const { title, commands } of sections) {
    let isFirst = true;
    for await (const command of commands) {
      if (isFirst) yield Buffer.from(`\n# ${title}\n`);
      isFirst = false;
      yield Buffer.from(`${command}\n`);
      await yieldToEventLoop();
      checkAborted(monitor);
    }
  }
}

export async function exportScript(request: ExportRequest): Promise<Export> {
  const { changes } = request;
  const names = new ScriptPathNames(request.cwd, indexOf(changes));
  const paths = View.of(changes).flatMap((change) => [change.path, originOf(change)]);
  checkPathLengths(paths, (path) => names.nameOf(path));

  const directories = await inspectDirectories(indexOf(changes));
  const word = (path: string): string => exactWord(names.nameOf(path));
  const plan = new ScriptPlan(request.set, changes, directories, word);
  checkContents(plan.versionsToWrite(), checkSize);

  const omissions = findOmissions(plan);
  const commands = checkCommands(plan, request.pairs, (path) => names.isRelative(path), request);
  const sections = [{ title: 'Check', commands }, ...scriptSections(plan)];
  return {
    carried: request.pairs,
    omissions,
    warnings: warningsFor(plan.changes, names),
    chunks: scriptChunks(preamble(plan, names, omissions), sections, request),
  };
}
