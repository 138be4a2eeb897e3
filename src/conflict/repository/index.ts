// Treats each repository that the changes reach into as one unit. If the host has not used it since
// they began, they stay as they are. Otherwise they give way to those that bring the two together.
import { join, posix } from 'node:path';
import { codeOf, describe, type Problem } from '../../base/errors.js';
import { withScratchDirectory } from '../../base/fs/scratch.js';
import { isBelow, tailOf, withSlashes } from '../../base/paths.js';
import type { Reporter } from '../../base/progress.js';
import { quotePath, visible } from '../../base/text/quote.js';
import { digestOf } from '../../git/digest.js';
import { roleOf, wasUsedSince, WORK_TREE } from '../../git/unit/places.js';
import { type Change, isStale, statOf } from '../../tree/model.js';
import {
  ChangeCollector,
  type Changes,
  spoolPlaceOf,
  type StreamedSet,
} from '../../tree/stream.js';
import { onHost, tryToRead } from '../../tree/version.js';
import type { Conflict } from '../model.js';
import { sinceOf } from '../since.js';
import { findRepositories, type NamedChanges } from './find.js';
import type { Merged, MergeOptions } from './merge.js';

export interface UnitOptions extends MergeOptions, Pick<Reporter, 'notice'> {
  /** Changes that stay in the sandbox. */
  remainder?: Changes;
  /** Somebody who prunes may want to be rid of something. */
  tellsOfKeptObjects?: boolean;
}

export interface United {
  set: StreamedSet;
  /** Those of the repositories. The files of `set` are still to be checked. */
  conflicts: Conflict[];
  problems: Problem[];
  /**
   * Keeps git away from the files that needed no merge. Call it last: a lock alters its directory,
   * which a check would take for the host's doing.
   */
  lock: () => Problem[];
}

const roleIn = (name: string): ReturnType<typeof roleOf> => roleOf(name.replace(WORK_TREE, ''));

/** Such a file holds many refs, and makes sense only together with the others. */
const holdsManyRefs = (name: string): boolean => ['packed-refs', 'reftable'].includes(roleIn(name));

const isListOfRefs = (name: string): boolean =>
  /(^|\/)(packed-refs|tables\.list)$/.test(name) && holdsManyRefs(name);

const removesObject = ([name, { kind }]: [string, Change]): boolean =>
  kind === 'deleted' && (roleIn(name) === 'object' || /^(lfs|objects)(\/|$)/.test(name));

/** The files that git would lock to make these changes. A directory that goes can hold no lock. */
function filesToLock(changes: NamedChanges): string[] {
  return [...changes].flatMap(([name, { path, kind }]) => {
    const isLocked = ['ref', 'index'].includes(roleIn(name)) || isListOfRefs(name);
    const folder = changes.get(posix.dirname(name));
    const hasRoom = !changes.has(`${name}.lock`) && (folder?.kind ?? 'metadata') === 'metadata';
    return isLocked && hasRoom && kind !== 'metadata' ? path : [];
  });
}

function isUsed(directory: string, changes: NamedChanges, since: number): boolean {
  const isAsItWas = (path: string): boolean => {
    const digest = changes.get(withSlashes(tailOf(path, directory)))?.base?.digest;
    const content = digest === undefined ? undefined : tryToRead({ file: path });
    return content !== undefined && digestOf(path, content) === digest;
  };
  const hasStale = [...changes].some(
    ([name, change]) => isStale(change) && roleIn(name) !== 'index',
  );
  return hasStale || wasUsedSince(directory, since, isAsItWas);
}

/** For a repository that cannot be merged. Still no object goes, and no list of refs is overwritten. */
function byFile(changes: NamedChanges, why: string): Merged {
  const problems = [...changes].flatMap(([name, { path, before }]) => {
    if (!isListOfRefs(name)) return [];
    const isAsItWas = before ? tryToRead(onHost(path, before)) : !tryToRead({ file: path });
    const isSafe = isAsItWas && !isStale(changes.get(name) as Change);
    return isSafe ? [] : { path, reason: `both sides have changed the refs in it, and ${why}` };
  });
  const kept = [...changes].filter((each) => !removesObject(each)).map(([, change]) => change);
  return { changes: kept, conflicts: [], problems };
}

function splitRefs(directory: string, chosen: NamedChanges, left: readonly string[]): Problem[] {
  const holdsRefs = (name: string): boolean => holdsManyRefs(name) || roleIn(name) === 'ref';
  const halves = [[...chosen.keys()], left].map((names) => names.filter(holdsRefs));
  const isSplit = halves.every(({ length }) => length > 0) && halves.flat().some(holdsManyRefs);
  return isSplit ? [{ path: directory, reason: 'its refs can only be committed together' }] : [];
}

async function mergeOne(
  [directory, changes]: [string, NamedChanges],
  set: StreamedSet,
  options: UnitOptions & { scratch: string },
): Promise<Merged> {
  const { RepositoryMerge } = await import('./merge.js');
  try {
    return await new RepositoryMerge(directory, changes, set, options).run();
  } catch (error) {
    const said = (error as { stderr?: Uint8Array }).stderr;
    const complaint = (said?.length ? Buffer.from(said).toString() : describe(error)).split(
      '\n',
    )[0];
    const lacksGit = codeOf(error) === 'ENOENT' && error instanceof Error && 'command' in error;
    const why = lacksGit
      ? 'git is not on the PATH'
      : `it cannot be read: ${visible(complaint ?? '')}`;
    options.notice?.(`${quotePath(directory)} is compared file by file, since ${why}`);
    return byFile(changes, why);
  }
}

/** Lends `action` the changes to check and commit in place of those of `set`. */
export async function withRepositoriesUnited<T>(
  set: StreamedSet,
  options: UnitOptions,
  action: (united: United) => Promise<T>,
): Promise<T> {
  const toLock: string[] = [];
  const lock = (): Problem[] => options.locks?.take(toLock) ?? [];
  const united: United = { set, conflicts: [], problems: [], lock };
  const used = [...findRepositories(set.changes)].filter(([directory, changes]) => {
    const left: string[] = [];
    for (const change of options.remainder ?? []) {
      if (isBelow(change.path, directory) && statOf(change).type === 'file')
        left.push(withSlashes(tailOf(change.path, directory)));
    }
    united.problems.push(...splitRefs(directory, changes, left));
    const isPartial = left.some((name) => !['other', 'note'].includes(roleIn(name)));
    if (isPartial || isUsed(directory, changes, sinceOf(set))) return true;
    for (const path of filesToLock(changes)) toLock.push(path);
    return false;
  });
  if (used.length === 0) return action(united);

  return withScratchDirectory(async (scratch) => {
    const result = new ChangeCollector(spoolPlaceOf(set));
    const replaced = new Set<string>();
    for (const [index, repository] of used.entries()) {
      const place = join(scratch, String(index));
      const merged = await mergeOne(repository, set, { ...options, scratch: place });
      if ([...repository[1]].some(removesObject) && options.tellsOfKeptObjects)
        options.notice?.(
          `${quotePath(repository[0])} keeps the objects that the command removed, since the host has used it meanwhile; "git gc" removes what nothing needs`,
        );
      for (const { path } of repository[1].values()) replaced.add(path);
      for (const change of merged.changes) result.push(change);
      united.conflicts.push(...merged.conflicts);
      united.problems.push(...merged.problems);
    }
    for (const change of set.changes) if (!replaced.has(change.path)) result.push(change);
    // git removes the directories of refs and objects, and makes them again.
    const parents = set.parents?.filter(([path]) => !used.some(([each]) => isBelow(path, each)));
    return await action({ ...united, set: { ...set, parents, changes: result.finish() } });
  });
}
