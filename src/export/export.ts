// What the three formats have in common: their input, their result, and the checks that come
// before a byte is written.
import { accessSync, constants } from 'node:fs';
import { attempt, type Problem, WhatifError } from '../base/errors.js';
import { ancestorsOf } from '../base/paths.js';
import type { ProgressMonitor } from '../base/progress.js';
import { isTooLong, LONGEST_PATH, withShortPath } from '../base/fs/long-paths.js';
import { isHardLinked } from '../base/fs/stat.js';
import { formatNumber } from '../base/text/units.js';
import type { ChangeSource, Pair } from '../explain/diff/pairs.js';
import type { Change } from '../tree/model.js';
import type { Changes } from '../tree/stream.js';
import type { View } from '../base/stream.js';
import type { Version } from '../tree/version.js';

export interface ExportRequest extends ProgressMonitor {
  set: ChangeSource;
  changes: Changes;
  /** The same changes, one for each path, against the host as it is now. */
  pairs: View<Pair>;
  /** Where the command ran. */
  cwd: string;
  /** Where the user is now, and so is likely to apply it. */
  here: string;
}

/** A way in which applying an export would lose something, or do less than it seems to. */
export interface Hazard {
  /** What the export would do, in words to follow "the patch". */
  effect: string;
  problems: Problem[];
  hint: string;
}

export interface Export {
  /** The pairs that it holds, whole or in part. */
  carried: View<Pair>;
  /** Those that only this format has. */
  hazards?: Hazard[];
  /** What the format cannot carry. */
  omissions: Problem[];
  /** Anything else to know before using it. */
  warnings: string[];
  chunks: AsyncIterable<Buffer>;
}

/** Says why a file is past a format's limit, or gives undefined if it is not. */
export type LimitCheck = (version: Version) => string | undefined;

function refuseIfAny(problems: readonly Problem[]): void {
  if (problems.length === 0) return;
  throw new WhatifError('REFUSED', 'nothing was exported, because of these files', {
    problems,
    hint: 'Leave them out with --ignore GLOB, or name what to export after "--".',
  });
}

export function isReadable(file: string): boolean {
  const check = (short: string | Buffer): true => {
    accessSync(short, constants.R_OK);
    return true;
  };
  return attempt(() => withShortPath(file, check)) ?? false;
}

/** Refuses files that cannot be exported, since an export without them would look whole. */
export function checkContents(versions: Iterable<Version>, checkLimit?: LimitCheck): void {
  const problems: Problem[] = [];
  for (const version of versions) {
    if (version.stat.type !== 'file') continue;
    const reason = isReadable(version.file) ? checkLimit?.(version) : 'cannot be read';
    // The old version may have said the same.
    if (reason !== undefined && problems.at(-1)?.path !== version.path)
      problems.push({ path: version.path, reason });
  }
  refuseIfAny(problems);
}

/**
 * Refuses paths at which git or a shell would stop half way. `nameOf` gives a path as the export
 * would have it. One path is named, since all below it are too long as well.
 */
export function checkPathLengths(paths: View<string>, nameOf: (path: string) => string): void {
  const path = paths.find((candidate) => isTooLong(nameOf(candidate)));
  if (path === undefined) return;
  const limit = formatNumber(LONGEST_PATH);
  refuseIfAny([{ path, reason: `a path of more than ${limit} bytes; a tar layer can hold it` }]);
}

/** Every directory that holds one of the paths, at any depth. */
export function directoriesAbove(paths: Iterable<string>): Set<string> {
  const found = new Set<string>();
  for (const path of paths) {
    for (const ancestor of ancestorsOf(path)) {
      if (found.has(ancestor)) break;
      found.add(ancestor);
    }
  }
  return found;
}

/** Whether a commit would alter the host's inode, and so each of its names. */
export const altersOtherNames = ({ kind, before, inPlace }: Change): boolean =>
  (inPlace === true || kind === 'metadata') && isHardLinked(before);
