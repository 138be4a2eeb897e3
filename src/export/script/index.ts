// A POSIX shell script that replays the changes.
import type { Problem } from '../../base/errors.js';
import { isWithin, nearestKey, parentOf } from '../../base/paths.js';
import { checkAborted, yieldToEventLoop } from '../../base/progress.js';
import type { Version } from '../../changes/diff/content.js';
import { diffRoot, relativeName } from '../../changes/diff/names.js';
import { xattrNames } from '../../changes/diff/notes.js';
import { bringsVersion, type Change, originOf } from '../../changes/model.js';
import { diskSize, sameMtime, sameXattrs, type Stat } from '../../fs/stat.js';
import { quotePath } from '../../text/quote.js';
import { counted } from '../../text/units.js';
import { checkContents, excessOfHoles, type Export, type Request } from '../export.js';
import { timeWord } from './attributes.js';
import { mayNeedPieces, PIECE_FUNCTIONS } from './content.js';
import { surveyDirectories } from './directories.js';
import { cannotBeMade, Steps } from './steps.js';
import { NEWLINE, word } from './words.js';

const MOST_DATA = 250e6;
const LANDMARKS = 5;

const FUNCTIONS = `fail() { printf '%s: %s\\n' "$0" "$1" >&2; exit 1; }
# need PATH: stops if this is not the tree that the command started from.
need() { [ -e "$1" ] || [ -L "$1" ] || fail "$1 is missing, so nothing was changed. Is this the right directory?"; }
# put MODE PATH: makes a file of stdin.
put() { rm -f "$2"; cat > "$2"; chmod "$1" "$2"; }`;

const excess = (version: Version): string | undefined =>
  diskSize(version.stat) > MOST_DATA
    ? 'more than the 250 MB that a script takes; a tar layer has no such limit'
    : excessOfHoles(version);

function losses(change: Change, steps: Steps): string[] {
  const { before, after } = change;
  if (!after) return [];
  const isMade = steps.makes(change);
  const isRetimed = !bringsVersion(change) && !sameMtime(before as Stat, after);
  return [
    isMade && cannotBeMade(after) && `a ${after.type}`,
    (bringsVersion(change) ? xattrNames(after).length > 0 : !sameXattrs(before as Stat, after)) &&
      'extended attributes',
    ((isRetimed && after.type === 'symlink') || timeWord(after) === undefined) && 'a time',
  ].filter((loss) => typeof loss === 'string');
}

/** Within the project, paths are relative, so that the script also works on a copy. Not if its own directory goes. */
function relativeWithin(cwd: string, changes: readonly Change[]): string | undefined {
  return changes.some(
    (change) =>
      change.kind !== 'metadata' && (isWithin(cwd, originOf(change)) || isWithin(cwd, change.path)),
  )
    ? undefined
    : diffRoot(cwd);
}

interface Preamble {
  isRelative: boolean;
  cwd: string;
  omissions: readonly Problem[];
  hasNewlines: boolean;
  hasPieces: boolean;
}

const preamble = ({ isRelative, cwd, omissions, hasNewlines, hasPieces }: Preamble): string[] => [
  '#!/bin/sh',
  '# Replays what a command changed. Made by "whatif export".',
  isRelative ? `# Run it in ${quotePath(cwd)}, or in a copy of that.` : '# Its paths are absolute.',
  ...omissions.map(({ path, reason }) => `# Not carried: ${quotePath(path)}: ${reason}`),
  'set -eu',
  'umask 077',
  '',
  FUNCTIONS,
  ...(hasPieces ? [PIECE_FUNCTIONS] : []),
  ...(hasNewlines ? [NEWLINE] : []),
];

async function* write(
  opening: readonly string[],
  sections: ReturnType<Steps['sections']>,
  request: Request,
): AsyncGenerator<Buffer> {
  yield Buffer.from(`${opening.join('\n')}\n`);
  for (const [title, commands] of sections) {
    let heading = `\n# ${title}\n`;
    for await (const command of commands) {
      yield Buffer.from(`${heading}${command}\n`);
      heading = '';
      await yieldToEventLoop();
      checkAborted(request);
    }
  }
}

export async function exportScript(request: Request): Promise<Export> {
  const { set, changes, cwd } = request;
  const root = relativeWithin(cwd, changes);
  const isRelative = (path: string): boolean => root !== undefined && isWithin(path, root);
  const name = (path: string): string =>
    word(isRelative(path) ? relativeName(path, cwd).replace(/^(?!\.\.?(\/|$))/, './') : path);
  const directories = await surveyDirectories(changes);
  const steps = new Steps(set, changes, directories, name);
  const versions = changes
    .filter((change) => steps.makes(change))
    .map((change) => steps.versionOf(change));
  checkContents(versions, excess);

  const omissions = changes
    .map((change) => ({ path: change.path, reason: losses(change, steps).join(', ') }))
    .filter(({ reason }) => reason !== '');
  const hasNewlines = changes.some(({ path, origin, linkTo, after }) =>
    [path, origin, linkTo, after?.target].some((text) => text?.includes('\n')),
  );
  const hasPieces = versions.some(({ stat }) => mayNeedPieces(stat));
  const landmarks = changes
    .filter(({ before }) => before)
    .map(originOf)
    .filter(isRelative)
    .sort((a, b) => a.length - b.length);
  const closed = new Set(directories.closed);
  const needs = landmarks
    .filter((path) => nearestKey(parentOf(path), closed) === undefined)
    .slice(0, LANDMARKS)
    .map((path) => `need ${name(path)}`);
  const outside = changes.filter(({ path }) => !isRelative(path)).length;
  return {
    omissions,
    warnings:
      outside > 0
        ? [
            `the script has absolute paths for ${counted(outside, 'change')}, and makes those wherever it is run`,
          ]
        : [],
    chunks: write(
      preamble({ isRelative: root !== undefined, cwd, omissions, hasNewlines, hasPieces }),
      [['Check', needs], ...steps.sections()],
      request,
    ),
  };
}
