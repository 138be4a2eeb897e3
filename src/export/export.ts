// What the formats have in common.
import { type Problem, WhatifError } from '../base/errors.js';
import { ancestorsOf } from '../base/paths.js';
import type { ProgressMonitor } from '../base/progress.js';
import type { Version } from '../changes/diff/content.js';
import type { Pair } from '../changes/diff/pairs.js';
import type { Change, ChangeSet } from '../changes/model.js';
import { diskSize, isHardLinked } from '../fs/stat.js';
import { mayRead } from '../platform/user.js';

export interface Request extends ProgressMonitor {
  set: Pick<ChangeSet, 'directory'>;
  changes: Change[];
  /** The same changes, one for each path, against the host as it is now. */
  pairs: Pair[];
  /** Where the command ran. */
  cwd: string;
}

export interface Export {
  /** What the format cannot carry. */
  omissions: Problem[];
  /** Anything else to know before using it. */
  warnings: string[];
  chunks: AsyncIterable<Buffer>;
}

/** Refuses before a byte is written: an export that lacks a file's content would look whole. */
export function checkContents(
  versions: readonly Version[],
  excess: (version: Version) => string | undefined,
): void {
  const problems = versions.flatMap((version) => {
    const reason =
      version.stat.type === 'file'
        ? mayRead(version.file)
          ? excess(version)
          : 'cannot be read'
        : undefined;
    return reason === undefined ? [] : [{ path: version.path, reason }];
  });
  if (problems.length > 0)
    throw new WhatifError('REFUSED', 'nothing was exported, because of these files', {
      problems,
      hint: 'Leave them out with --ignore GLOB, or name what to export after "--".',
    });
}

/** Holes cost nothing to make, and as much as data to read. */
export const excessOfHoles = ({ stat }: Version): string | undefined =>
  stat.size - diskSize(stat) > 16e9 ? 'a sparse file with more than 16 GB of holes' : undefined;

export function directoriesAbove(paths: readonly string[]): Set<string> {
  const found = new Set<string>();
  for (const path of paths)
    for (const above of ancestorsOf(path)) if (found.size === found.add(above).size) break;
  return found;
}

/** Whether a commit would alter the host's inode, and so each of its names. */
export const altersOtherNames = ({ kind, before, inPlace }: Change): boolean =>
  (inPlace === true || kind === 'metadata') && isHardLinked(before);
