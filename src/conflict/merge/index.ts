// Merges a file that both the host and the command have changed.
import { checkAborted, type ProgressMonitor, yieldToEventLoop } from '../../base/progress.js';
import { sameAttributes, type Stat } from '../../base/fs/stat.js';
import { formatNumber, formatSize } from '../../base/text/units.js';
import { isInGitDirectory } from '../../git/layout.js';
import { BASE_LIMITS, findBase, isText } from '../bases.js';
import { findConflicts } from '../index.js';
import { type Change, seenBy, sourceOf } from '../../tree/model.js';
import { type Conflict, isWrittenTwice } from '../model.js';
import type { Changes, StreamedSet } from '../../tree/stream.js';
import { onHost, tryToRead } from '../../tree/version.js';
import { type MergedText, type MergeInputs, mergeText, MOST_CHANGED_LINES } from './text.js';

interface AttemptAt {
  change: Change;
  /** The host's file. */
  path: string;
}

/** A merge that has a result, if perhaps one with conflict markers. */
export interface Merged extends AttemptAt {
  outcome: 'clean' | 'overlap';
  content: Buffer;
  /** `ours` is the host's version, and `theirs` the sandbox's. */
  inputs: MergeInputs;
  /** The host's file as it was merged. The result is committed only over that very version. */
  host: Stat;
  mode: number;
}

export interface Unmergeable extends AttemptAt {
  outcome: 'impossible';
  /** Follows "not merged: ". */
  reason: string;
}

export type MergeAttempt = Merged | Unmergeable;

/** The content to commit for a file that both sides have changed. */
export type Resolution = Pick<Merged, 'content' | 'host' | 'mode'>;

export const ONLY_EDITS = 'only a file that both sides have edited can be';
export const OVERLAP = 'both changed the same lines';
export const TOO_LARGE = `it is over the limit of ${formatSize(BASE_LIMITS.fileBytes)} for a merge`;

export const isTooLarge = (...versions: (Stat | undefined)[]): boolean =>
  versions.some((stat) => (stat?.size ?? 0) > BASE_LIMITS.fileBytes);

/** The merge of three contents, or why there is none. */
export function mergeContents(
  path: string,
  { base, ours, theirs }: Partial<MergeInputs>,
  labels: [string, string],
): (MergedText & { inputs: MergeInputs }) | string {
  if (isInGitDirectory(path)) return "git's own files are never merged line by line";
  if (!ours || !theirs) return 'it cannot be read';
  if (!isText(ours) || !isText(theirs)) return 'it is not text';
  if (!base) return 'it is not certain which version the command started from';
  const inputs = { base, ours, theirs };
  const merged = mergeText(inputs, labels);
  return merged
    ? { ...merged, inputs }
    : `more than ${formatNumber(MOST_CHANGED_LINES)} lines differ, the limit for a merge`;
}

/**
 * The mode of whichever side has changed it. Undefined if both have, or the host has changed more.
 */
function mergeMode(seen: Stat, host: Stat, sandbox: Stat): number | undefined {
  if (!sameAttributes({ ...seen, mode: host.mode }, host)) return undefined;
  if (sandbox.mode === seen.mode) return host.mode;
  return host.mode === seen.mode || host.mode === sandbox.mode ? sandbox.mode : undefined;
}

async function attemptMerge(
  set: StreamedSet,
  change: Change,
  { path, cause, now }: Conflict,
): Promise<MergeAttempt> {
  const impossible = (why: string): Unmergeable => ({
    outcome: 'impossible',
    change,
    path,
    reason: why,
  });
  if (cause.code === 'in-use') return impossible('it is in use');
  const seen = seenBy(change);
  if (now?.type !== 'file' || change.after?.type !== 'file' || seen === 'absent') {
    return impossible(ONLY_EDITS);
  }
  if (isTooLarge(now, change.after, seen)) return impossible(TOO_LARGE);
  // A change of metadata alone leaves the content that the command started from.
  const base = await findBase(set.directory, change);
  const hasOldContent =
    change.source === undefined || (change.borrowed && change.kind === 'metadata');
  const theirs = hasOldContent ? base : tryToRead({ file: sourceOf(set, change) });
  const merged = mergeContents(path, { base, ours: tryToRead(onHost(path, now)), theirs }, [
    'host',
    'sandbox',
  ]);
  if (typeof merged === 'string') return impossible(merged);
  const mode = seen && mergeMode(seen, now, change.after);
  if (mode === undefined) return impossible('the host has changed its mode, owner or attributes');

  const { content, inputs, isClean } = merged;
  return { outcome: isClean ? 'clean' : 'overlap', change, path, content, inputs, host: now, mode };
}

/** One attempt for each conflict that concerns one of the changes, unless the bytes agree. */
export async function attemptMerges(
  set: StreamedSet,
  changes: Changes,
  monitor: ProgressMonitor = {},
): Promise<MergeAttempt[]> {
  const conflicts = await findConflicts(set, changes, monitor);
  const attempts: MergeAttempt[] = [];
  for (const [index, conflict] of conflicts.entries()) {
    checkAborted(monitor);
    monitor.progress?.('Merging', index, conflicts.length);
    if (conflict.change && !isWrittenTwice(conflict))
      attempts.push(await attemptMerge(set, conflict.change, conflict));
    await yieldToEventLoop();
  }
  return attempts;
}
