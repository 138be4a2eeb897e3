// Conflicts in the review: the lines that name them, and a watch for those that arise.
import { normalize } from 'node:path';
import { nameOf, parentOf } from '../base/paths.js';
import type { Layout } from '../base/terminal/layout.js';
import { hasRawBytes } from '../base/text/bytes.js';
import { formatNumber } from '../base/text/units.js';
import { findConflicts } from '../conflict/index.js';
import { type Change, createsDirectory, originOf } from '../tree/model.js';
import { type Conflict, isWrittenTwice } from '../conflict/model.js';
import { reasonFor } from '../conflict/reasons.js';
import { indexOf } from '../tree/stream.js';
import { changesOf, shown } from './entries.js';
import type { Review } from './review.js';

const SHOWN_CONFLICTS = 3;
/** Each path and directory takes one of the user's inotify watches. */
const MOST_PATHS = 500;
const MOST_DIRECTORIES = 100;
/** An editor saves in several steps. */
const SETTLE_MS = 150;
/** Up to so many changes are checked once more when the watch stands, to close the gap before. */
const CHEAP_TO_CHECK = 5000;

/** Those that no merge has resolved. */
export const openConflicts = ({ conflicts, resolutions, joinsEqual }: Review): Conflict[] =>
  conflicts
    .filter(({ change }) => !change || !resolutions.has(change))
    .filter((conflict) => !(joinsEqual && isWrittenTwice(conflict)));

export function conflictLines(
  { names, branchLine }: Review,
  layout: Layout,
  conflicts: readonly Conflict[],
): string[] {
  const more = conflicts.length - SHOWN_CONFLICTS;
  const lines = conflicts.slice(0, SHOWN_CONFLICTS).flatMap(({ path, cause }) =>
    layout.fill([
      ['Conflict:', 'red'],
      [`${shown(names.short(path))}:`, 'red'],
      [reasonFor(cause), 'red'],
    ]),
  );
  if (more > 0) lines.push(layout.paint([`and ${formatNumber(more)} more`, 'red']));
  const asBranch = conflicts.length > 0 && branchLine?.(conflicts);
  // The command is never shortened or broken: it would no longer do what it says.
  if (asBranch) lines.push(layout.paint([`As a git branch: ${asBranch}`, 'dim']));
  return lines;
}

/** The host paths to watch, by directory. What would be overwritten comes first. */
function pathsToWatch({ entries, changes }: Review): Map<string, Set<string>> {
  const created = new Set(
    indexOf(changes)
      .filter(createsDirectory)
      .map(({ path }) => path),
  );
  const byDirectory = new Map<string, Set<string>>();
  let count = 0;
  // Most of a large install lies in new directories, where nothing can arise unnoticed.
  const isOnHost = (change: Change): boolean => !created.has(parentOf(originOf(change)));
  const candidates = entries.filter((entry) => changesOf(entry).some(isOnHost));
  for (const turn of ['existing', 'new', 'bookkeeping']) {
    for (const entry of candidates) {
      const kind = entry.change.before ? 'existing' : 'new';
      if ((entry.isBookkeeping ? 'bookkeeping' : kind) !== turn) continue;
      for (const path of changesOf(entry).map(originOf)) {
        const directory = parentOf(path);
        if (created.has(directory) || hasRawBytes(path)) continue;
        if (!byDirectory.has(directory) && byDirectory.size === MOST_DIRECTORIES) continue;
        byDirectory.set(
          directory,
          (byDirectory.get(directory) ?? new Set<string>()).add(nameOf(path)),
        );
        count++;
      }
      if (count >= MOST_PATHS) return byDirectory;
    }
  }
  return byDirectory;
}

/**
 * Keeps `review.conflicts` up to date, and tells of new ones, until the function that it gives is
 * called. It is only an early warning: the commit checks for itself.
 */
export async function watchConflicts(
  review: Review,
  onNew: (conflicts: Conflict[]) => void,
  onFailure: (error: unknown) => void,
): Promise<() => Promise<void>> {
  const { watch } = await import('chokidar');
  const watched = pathsToWatch(review);
  const stopping = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  let checking = Promise.resolve();

  const check = async (): Promise<void> => {
    timer = undefined;
    const { signal } = stopping;
    if (signal.aborted) return;
    const known = new Set(review.conflicts.map(({ path }) => path));
    review.conflicts = await findConflicts(review.set, review.changes, { signal });
    const arisen = review.conflicts.filter(({ path }) => !known.has(path));
    if (arisen.length > 0 && !signal.aborted) onNew(arisen);
  };
  const fail = (error: unknown): void => {
    if (!stopping.signal.aborted) onFailure(error);
    stopping.abort();
  };
  const schedule = (): void => {
    timer ??= setTimeout(() => {
      checking = checking.then(check).catch(fail);
    }, SETTLE_MS);
  };

  const isWatched = (path: string): boolean =>
    watched.has(path) || watched.get(parentOf(path))?.has(nameOf(path)) === true;
  const watcher = watch([...watched.keys()], {
    depth: 0,
    ignored: (path) => !isWatched(normalize(path)),
    ignoreInitial: true,
    ignorePermissionErrors: true,
    followSymlinks: false,
    atomic: false,
  });
  const names = new Set([...watched.values()].flatMap((each) => [...each]));
  watcher.on('all', schedule).on('error', fail);
  // A new mode or owner is no event of chokidar's own.
  watcher.on('raw', (_, name) => {
    if (name && names.has(nameOf(name))) schedule();
  });
  if (review.changes.length <= CHEAP_TO_CHECK) watcher.on('ready', schedule);

  return async () => {
    stopping.abort();
    clearTimeout(timer);
    await watcher.close();
    await checking;
  };
}
