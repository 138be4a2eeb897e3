// --persist: commits the changes that match, as soon as the command has ended.
import { type Problem, WhatifError } from '../base/errors.js';
import { ancestorsOf, isWithinAny } from '../base/paths.js';
import { View } from '../base/stream.js';
import { globMatcher } from '../tree/globs.js';
import { type Change, createsDirectory, originOf } from '../tree/model.js';
import { atPaths, type ChangeTest, partition } from '../tree/select.js';
import { type Changes, indexOf, type StreamedSet } from '../tree/stream.js';
import type { UndoRecord } from '../store/records.js';
import { quotePath } from '../base/text/quote.js';
import { listed } from '../base/text/units.js';
import type { CommitOptions, Committed } from './commit.js';
import type { Sandbox } from './sandbox.js';

const MOST_NAMED = 5;

/** Throws on a bad glob, so call it before the run. */
export const persistTest = (globs: readonly string[], cwd: string): ChangeTest =>
  globMatcher(globs, cwd);

const keyOf = ({ kind, path }: Change): string => `${kind} ${path}`;

interface PersistPlan {
  /** By `keyOf`. */
  chosen: Set<string>;
  /** They match, but cannot be committed without a change that does not. */
  heldBack: Change[];
}

/**
 * Nobody reviews these changes, so they take nothing along but the new directories that they lie
 * in. Otherwise `mv ~/thesis persisted/` would commit the removal of the thesis.
 */
function planPersist(set: StreamedSet, matches: ChangeTest): PersistPlan {
  const matchesBothEnds: ChangeTest = (change) =>
    matches(change) && matches({ ...change, path: originOf(change) });
  const mayGo: ChangeTest = (change) =>
    matchesBothEnds(change) || (change.kind === 'added' && createsDirectory(change));
  // `select` brings a parent along in any case, even one that was renamed or replaced.
  const barredParents = indexOf(partition(set, { wanted: matches }).chosen)
    .filter((change) => !mayGo(change) && change.after?.type === 'directory')
    .map(({ path }) => path);
  const isBarred: ChangeTest = (change) =>
    !mayGo(change) || isWithinAny(change.path, barredParents);
  const selected = View.of(partition(set, { wanted: matches, unwanted: isBarred }).chosen);

  const matching = selected.filter(matches);
  const parents = new Set(matching.flatMap(({ path }) => [...ancestorsOf(path)]));
  const chosen = new Set(
    selected.filter((each) => matches(each) || parents.has(each.path)).map(keyOf),
  );
  const heldBack = View.of(set.changes).filter((each) => matches(each) && !chosen.has(keyOf(each)));
  return { chosen, heldBack: [...heldBack] };
}

export interface Persisted {
  /** Undefined if nothing was committed. */
  committed: Committed | undefined;
  /** The matching changes that stay in the sandbox, and why. */
  problems: Problem[];
}

export interface PersistOptions extends Pick<CommitOptions, 'force' | 'keepOld' | 'merge'> {
  /** What to type to take the commit with this id back. */
  undoLine: (id: string) => string;
}

const HELD_BACK = 'it cannot be committed without a change that --persist does not match';

/** Deletions come first, so that a long list cannot hide them. */
function describe(all: Changes, wayBack: string | undefined): string {
  const changes = [...all];
  // A new directory says nothing that the files in it do not.
  const files = changes.filter((change) => !createsDirectory(change));
  const told = files.length > 0 ? files : changes;
  const deleted = told.filter(({ kind }) => kind === 'deleted');
  const others = told.filter(({ kind }) => kind !== 'deleted');
  const show = ({ path, kind }: Change): string =>
    quotePath(path) + (kind === 'deleted' ? ' (deleted)' : '');
  const list = listed([...deleted, ...others], MOST_NAMED, show);
  return `persisted already: ${list}${wayBack ? `; to take that back: ${wayBack}` : ''}`;
}

async function commitMatching(
  sandbox: Sandbox,
  matches: ChangeTest,
  { undoLine, ...manner }: PersistOptions,
): Promise<Persisted> {
  const { chosen, heldBack } = planPersist(await sandbox.stream(), matches);
  const problems = heldBack.map(({ path }) => ({ path, reason: HELD_BACK }));
  if (chosen.size === 0) return { committed: undefined, problems };
  const committed = await sandbox.commit({
    ...manner,
    wanted: (change) => chosen.has(keyOf(change)),
    noteForReview: (changes: Changes, record?: UndoRecord) =>
      describe(changes, record && undoLine(record.id)),
  });
  return { committed, problems };
}

/**
 * Call while the sandbox is held. If this throws, the sandbox still has all its changes. Paths that
 * conflict stay behind: a history that a second agent has added to must not cost the login.
 */
export async function persist(
  sandbox: Sandbox,
  matches: ChangeTest,
  options: PersistOptions,
): Promise<Persisted> {
  try {
    return await commitMatching(sandbox, matches, options);
  } catch (error) {
    if (!(error instanceof WhatifError) || error.code !== 'CONFLICT') throw error;
    const conflicting = atPaths(error.problems.map(({ path }) => path));
    const isClear: ChangeTest = (change) => matches(change) && !conflicting(change);
    const { committed, problems } = await commitMatching(sandbox, isClear, options);
    return { committed, problems: [...error.problems, ...problems] };
  }
}
