// Commits some or all of a sandbox's changes.
import type { Reporter } from '../base/progress.js';
import { flushAhead } from '../base/fs/flush.js';
import type { Stat } from '../base/fs/stat.js';
import { expireKeptClones } from '../backends/clone/kept/catalog.js';
import type { Resolution } from '../conflict/merge/index.js';
import { type Change, hasAfter, type Modified, type WithAfter, without } from '../tree/model.js';
import { type Choice, partition } from '../tree/select.js';
import { apply } from '../commit/apply.js';
import { checkClearOf, exclusively } from '../commit/journal/recover.js';
import { type Preview, previewOf } from '../commit/plan/describe.js';
import {
  type CommitRequest,
  objection,
  type Preflight,
  type PreflightOptions,
  withPreflight,
} from '../commit/preflight/index.js';
import type { UndoRecord } from '../store/records.js';
import { changesFile, runName } from '../store/state.js';
import { ChangeCollector, type Changes, spoolPlaceOf, type StreamedSet } from '../tree/stream.js';
import { withContent } from './derived.js';
import { draftRemainder, restOnExcerpts } from './remainder.js';
import { StoredSandbox } from './stored-sandbox.js';

export interface CommitOptions extends Reporter, Choice {
  force?: boolean | undefined;
  /** False for --no-undo. */
  keepOld?: boolean | undefined;
  /** Commits the three-way merge of each conflicting text file that merges cleanly. */
  merge?: boolean | undefined;
  /** Takes a file that both sides wrote with the same bytes for one update, as `merge` does. */
  joinsEqual?: boolean | undefined;
  /**
   * Merges that the user has seen or made. If the host's file changes again, that is a conflict.
   */
  resolutions?: ReadonlyMap<Change, Resolution> | undefined;
  /**
   * For files of which only some hunks were picked: the content to commit. The sandbox keeps its
   * own version, as an edit of that content.
   */
  excerpts?: ReadonlyMap<Change, Buffer> | undefined;
  /**
   * For a commit ahead of the review. The sandbox stays even if it is empty, and gets this note.
   */
  noteForReview?: ((changes: Changes, record?: UndoRecord) => string) | undefined;
}

export interface Committed {
  /** What was chosen. */
  changes: Changes;
  /** How many of those were merged with the host's version. */
  merged: number;
  /** How many changes stay in the sandbox. */
  remaining: number;
  /** Undefined if there is nothing to undo. */
  record: UndoRecord | undefined;
}

interface CommitSelection {
  request: CommitRequest;
  merged: number;
  /** By path, why a conflict was not merged. */
  unmerged: Map<string, string>;
}

/** Only a change that leaves a file has contents, and no path has two of those. */
const byPath = <T>(contents: ReadonlyMap<Change, T> = new Map()): Map<string, T> =>
  new Map([...contents].map(([{ path }, content]) => [path, content]));

/** Adds the clean merges to the resolutions that were given. */
async function resolve(
  set: StreamedSet,
  chosen: Changes,
  options: CommitOptions,
): Promise<{ resolutions: Map<string, Resolution>; unmerged: Map<string, string> }> {
  const resolutions = byPath(options.resolutions);
  const unmerged = new Map<string, string>();
  if (!options.merge) return { resolutions, unmerged };
  const excerpts = byPath(options.excerpts);
  const { attemptMerges, OVERLAP } = await import('../conflict/merge/index.js');
  for (const attempt of await attemptMerges(set, chosen, options)) {
    const { change, path } = attempt;
    if (resolutions.has(change.path)) continue;
    if (excerpts.has(change.path)) unmerged.set(path, 'only some of its hunks were picked');
    else if (attempt.outcome === 'clean') resolutions.set(change.path, attempt);
    else unmerged.set(path, attempt.outcome === 'impossible' ? attempt.reason : OVERLAP);
  }
  return { resolutions, unmerged };
}

/** The change as an edit of `before`, without what the sandbox knew of the host's older version. */
function editBetween(before: Stat, change: WithAfter): Modified {
  return { ...without(change, 'base', 'movedFrom'), kind: 'modified', before };
}

/** What is committed, and what stays behind. */
interface Split extends Omit<CommitSelection, 'request'> {
  chosen: Changes;
  remainder: Changes;
}

async function split(
  stored: StoredSandbox,
  set: StreamedSet,
  options: CommitOptions,
): Promise<Split> {
  const parts = partition(set, options);
  const { resolutions, unmerged } = await resolve(set, parts.chosen, options);
  const excerpts = byPath(options.excerpts);
  if (resolutions.size + excerpts.size === 0) return { ...parts, merged: 0, unmerged };

  const chosen = new ChangeCollector(spoolPlaceOf(set));
  const remainder = new ChangeCollector(spoolPlaceOf(set));
  for (const change of parts.remainder) remainder.push(change);
  const folder = stored.loan?.folder ?? runName(stored.state.run);
  let merged = 0;
  for (const change of parts.chosen) {
    const resolution = resolutions.get(change.path);
    const excerpt = excerpts.get(change.path);
    if (resolution && hasAfter(change)) {
      const { content, mode, host } = resolution;
      chosen.push(editBetween(host, await withContent(set, folder, change, content, mode)));
      merged += 1;
    } else if (excerpt && hasAfter(change)) {
      const partial = await withContent(set, folder, change, excerpt);
      chosen.push(partial);
      remainder.push(without(editBetween(partial.after, change), 'origin'));
    } else {
      chosen.push(change);
    }
  }
  return { chosen: chosen.finish(), remainder: remainder.finish(), merged, unmerged };
}

async function selectFrom(stored: StoredSandbox, options: CommitOptions): Promise<CommitSelection> {
  const { directory, state } = stored;
  const set = await stored.stream();
  const { chosen, remainder, merged, unmerged } = await split(stored, set, options);
  const request: CommitRequest = {
    kind: 'commit',
    persisted: options.noteForReview && true,
    cwd: state.cwd,
    command: state.command,
    // Its layers may be older than the sandbox.
    set: { ...set, changes: chosen, since: state.layers.length > 0 ? 0 : undefined },
    list: changesFile(directory, state),
    remainder,
    untouchable: [directory, ...state.hidden],
    force: options.force ?? false,
    keepOld: options.keepOld ?? true,
    isFresh: stored.isFresh,
  };
  if (!stored.loan) return { request, merged, unmerged };
  const { withOwnSources } = await import('./frozen/part.js');
  const { folder } = stored.loan;
  return { request: await withOwnSources(stored, request, folder, options), merged, unmerged };
}

function withCheck<T>(
  stored: StoredSandbox,
  { request, unmerged }: CommitSelection,
  options: PreflightOptions,
  action: (checked: Preflight) => T | Promise<T>,
): Promise<T> {
  return withPreflight(stored.store, request, options, (checked) => {
    for (const conflict of checked.conflicts) {
      if (conflict.cause.code !== 'staged') conflict.whyNotMerged ??= unmerged.get(conflict.path);
    }
    return action(checked);
  });
}

async function commitChecked(
  stored: StoredSandbox,
  { request, merged }: CommitSelection,
  checked: Preflight,
  options: CommitOptions,
): Promise<Committed> {
  const { changes } = request.set;
  const refusal = objection(checked, request);
  if (refusal) throw refusal;

  const awaitsReview = options.noteForReview !== undefined;
  const hasRest = request.remainder.length > 0 || awaitsReview;
  const frozen =
    stored.state.frozen &&
    (await (await import('./frozen/commit.js')).prepareCommit(stored, request, hasRest, options));
  const goesOn = frozen?.goesOn ?? hasRest;
  const commit = async (): Promise<UndoRecord | undefined> => {
    // A running command's changes are read when it ends.
    const cleanup = stored.loan
      ? { remove: [] }
      : await draftRemainder(stored, request, goesOn, options);
    const made = await stored.markingFailedFlush(() =>
      apply(stored.store, request, checked, cleanup, options),
    );
    await expireKeptClones(stored.store);
    if (stored.exists) stored.reload();
    return made;
  };
  let record: UndoRecord | undefined;
  if (stored.state.timeline && goesOn) {
    const { aroundCommit } = await import('./checkpoints/commit.js');
    // What --persist has committed is meant to stay, whatever becomes of the rest.
    const planned = { set: request.set, outlastsRewind: awaitsReview };
    record = await aroundCommit(stored, { ...options, ...planned }, commit);
  } else {
    record = await commit();
  }
  if (options.excerpts?.size && stored.exists && !stored.loan) {
    await restOnExcerpts(stored, byPath(options.excerpts));
  }
  if (options.noteForReview) {
    const notes = [...stored.state.notes, options.noteForReview(changes, record)];
    stored.write({ ...stored.state, notes });
    // To commit one name of a file moves the ctime of its others.
    stored.isFresh = false;
  }
  await frozen?.finish();
  const remaining = frozen?.goesOn && !stored.loan ? stored.state.count : request.remainder.length;
  return { changes, merged, remaining, record };
}

/** Call with the sandbox's lock. */
export function commitFrom(stored: StoredSandbox, options: CommitOptions): Promise<Committed> {
  return exclusively(stored.store, options, async (stuck) => {
    const selection = await selectFrom(stored, options);
    const { changes } = selection.request.set;
    checkClearOf(stuck, changes);
    if (stored.state.unflushedBoot !== undefined) flushAhead(stored.directory, changes.length);
    return withCheck(stored, selection, options, (checked) =>
      commitChecked(stored, selection, checked, options),
    );
  });
}

export async function previewCommit(
  stored: StoredSandbox,
  options: CommitOptions,
): Promise<Preview> {
  const selection = await selectFrom(stored, options);
  return withCheck(stored, selection, { ...options, isPreview: true }, (checked) =>
    previewOf(checked, selection.request),
  );
}
