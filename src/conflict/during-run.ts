// Marks a change as `stale` if the host may have changed its path while the command ran. An
// overlay's scan reads the old versions from the host when the run has ended, so they need not be
// the ones that the command saw.
import { byParent, isRoot, parentOf } from '../base/paths.js';
import { statEach } from '../base/fs/batch.js';
import { hasCoarseTimes, mayHaveChangedSince } from '../base/fs/clock.js';
import { statWherePossible } from '../base/fs/stat-possible.js';
import {
  ctimeMs,
  isDirectory,
  sameAttributes,
  sameMtime,
  type Stat,
  timeOf,
} from '../base/fs/stat.js';
import {
  type Change,
  createsDirectory,
  hasAfter,
  hasBefore,
  originOf,
  type WithBefore,
} from '../tree/model.js';
import { toHostPaths } from '../tree/renames.js';
import { amend, type Changes, indexOf, withIndex, withIndexed } from '../tree/stream.js';
import { Baseline } from './baseline.js';
import type { Surroundings } from './surroundings.js';
import { isUntouched } from './untouched.js';

/** A ctime further ahead than this is from before the clock was put right, and not from the run. */
const FUTURE_SLACK_MS = 1000;

export interface RunWindow {
  /** When the run began, in milliseconds. */
  since: number;
  /** Undefined if whatif was killed during the run. */
  baseline: Baseline | undefined;
  surroundings?: Surroundings | undefined;
}

class StaleMarker {
  readonly #latest = Date.now() + FUTURE_SLACK_MS;
  readonly #isSameDirectory = new Map<string, boolean>();

  /** `directories` has the host's directories above the changes, as they are now. */
  constructor(
    private readonly window: RunWindow,
    private readonly directories: ReadonlyMap<string, Stat>,
  ) {}

  #isRecent(stat: Stat | undefined): boolean {
    return (
      stat !== undefined &&
      mayHaveChangedSince(stat, this.window.since) &&
      ctimeMs(stat) <= this.#latest
    );
  }

  /** Whether the same directory has been at this path all along, and so each one above it. */
  #hasStayed(path: string, now = this.directories.get(path)): boolean {
    let answer = this.#isSameDirectory.get(path);
    if (answer === undefined) {
      answer = isRoot(path) || (this.#hasStayed(parentOf(path)) && this.#wasNotSwapped(path, now));
      this.#isSameDirectory.set(path, answer);
    }
    return answer;
  }

  #wasNotSwapped(path: string, now: Stat | undefined): boolean {
    const { baseline } = this.window;
    const ino = baseline?.directoryAt(path);
    if (ino !== undefined) return ino === now?.ino;
    if (baseline?.at(path) !== undefined) return false;
    // Moving a directory into place sets the ctime both of itself and of its new parent.
    return !this.#isRecent(now) || !this.#isRecent(this.directories.get(parentOf(path)));
  }

  #isProvablyAsSeen(change: WithBefore, seen: Stat | 'absent' | undefined): boolean {
    const origin = originOf(change);
    const { before } = change;
    if (seen === 'absent' || !this.#hasStayed(parentOf(origin))) return false;
    if (!isDirectory(before)) {
      // With coarse times, an equal stamp proves nothing within the same step of the clock.
      if (seen && !hasCoarseTimes(seen)) return isUntouched(seen, before, change.kind);
      return !this.#isRecent(before);
    }
    if (!this.#hasStayed(origin, before)) return false;
    if (seen) return isUntouched(seen, before, change.kind);
    // Its ctime also moves with its entries, which are judged on their own.
    return !this.#isRecent(before) || sameAttributes(before, change.after ?? before);
  }

  /** Gives false if the change turns out to be the host's own doing. */
  mark(change: WithBefore): boolean {
    const origin = originOf(change);
    const seen = this.window.baseline?.at(origin);
    if (this.#isProvablyAsSeen(change, seen)) return true;

    // The layer has the attributes that the directory had when it was copied up.
    const isSameDirectory =
      isDirectory(change.after) &&
      isDirectory(change.before) &&
      this.#hasStayed(origin, change.before);
    if (
      isSameDirectory &&
      hasAfter(change) &&
      typeof seen === 'object' &&
      sameAttributes(seen, change.after)
    ) {
      change.after = { ...change.before, ...timeOf(change.after) };
      return change.kind === 'renamed' || !sameMtime(change.before, change.after);
    }
    change.base = {
      stale: seen === 'absent' ? 'created-during-run' : 'changed-during-run',
      // A directory's own stat would not show that it is another one.
      stat: isDirectory(change.before) && seen !== 'absent' ? undefined : seen,
    };
    return true;
  }
}

/**
 * What looks new may be the command's version of something that the host has deleted or renamed.
 */
async function markVanished(all: Changes, { baseline, surroundings }: RunWindow): Promise<Changes> {
  if (!baseline || !indexOf(all).some(({ kind }) => kind === 'added')) return all;
  const hostPath = toHostPaths(all);
  const hasNewParent = byParent((directory) => baseline.at(directory) === 'absent');
  const wasThere = (location: string): boolean =>
    !hasNewParent(location) &&
    (typeof baseline.at(location) === 'object' || surroundings?.had(location) === true);
  const changes = withIndexed(
    all,
    ({ kind, path }) => kind === 'added' && wasThere(hostPath(path)),
  );
  const candidates: { change: Change; location: string; seen: Stat | undefined }[] = [];
  /** New directories that the host certainly did not have, nor anything in them. */
  const whollyNew = new Set<string>();
  for (const change of indexOf(changes)) {
    if (change.kind !== 'added') continue;
    const isInWhollyNew = whollyNew.has(parentOf(change.path));
    const location = isInWhollyNew ? change.path : hostPath(change.path);
    const seen = isInWhollyNew ? 'absent' : baseline.at(location);
    if (seen !== 'absent' && wasThere(location)) candidates.push({ change, location, seen });
    if (seen !== 'absent') continue;
    if (isDirectory(change.after)) whollyNew.add(change.path);
    // The scan guessed this from overlayfs's copy-up attributes. The baseline knows better.
    if (change.base?.stale === 'deleted-during-run') change.base = undefined;
  }
  await statEach(
    candidates,
    ({ location }) => location,
    ({ change, seen }, now) => {
      // If it is still there, it makes way for the new one: it is in a directory that is renamed.
      if (now) return;
      change.base = { stale: 'deleted-during-run', stat: seen };
    },
  );
  return changes;
}

/** Gives the changes that remain. */
export async function markStale(changes: Changes, window: RunWindow): Promise<Changes> {
  const paths = new Set<string>();
  for (const change of indexOf(changes))
    if (hasBefore(change)) paths.add(parentOf(originOf(change)));
  for (const path of paths) paths.add(parentOf(path));
  const directories = new Map<string, Stat>();
  await statWherePossible(
    [...paths],
    (path) => path,
    (path, stat) => directories.set(path, stat),
  );

  const marker = new StaleMarker(window, directories);
  const hostsOwn = new Set<Change>();
  const marked = amend(changes, (change) => {
    if (hasBefore(change) && !marker.mark(change)) hostsOwn.add(change);
  });
  const remaining = withIndex(
    marked,
    indexOf(marked).filter((change) => !hostsOwn.has(change)),
  );
  return markVanished(remaining, window);
}

/** A copy knows its old versions, except for an edit within one step of a coarse clock. */
export function markRacy(changes: Changes, since: number): Changes {
  const now = Date.now();
  return amend(changes, (change) => {
    const { before } = change;
    const isRacy =
      before?.type === 'file' && hasCoarseTimes(before) && mayHaveChangedSince(before, since);
    if (isRacy && ctimeMs(before) <= now) change.base = { stale: 'changed-during-run' };
  });
}

/**
 * The inode of each host directory that gets a new entry: from the baseline, or else as it is now.
 */
export async function findParents(
  changes: readonly Change[],
  baseline: Baseline | undefined,
): Promise<Map<string, Stat['ino']>> {
  const created = new Set(changes.filter(createsDirectory).map(({ path }) => path));
  const finalPaths = new Set<string>();
  for (const { kind, path } of changes) {
    if ((kind === 'added' || kind === 'renamed') && !created.has(parentOf(path)))
      finalPaths.add(parentOf(path));
  }
  const parents = new Map<string, Stat['ino']>();
  await statWherePossible(
    [...finalPaths].map(toHostPaths(changes)),
    (path) => path,
    (path, now) => {
      parents.set(path, baseline?.directoryAt(path) ?? now.ino);
    },
  );
  return parents;
}
