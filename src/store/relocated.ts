// The list, in a run's directory, of the new versions in which the clone backend has put the real
// path in place of the clone's. A later run in a clone must put its own path there.
import { isAbsolute, join, sep } from 'node:path';
import type { StreamedSet } from '../tree/stream.js';
import { readJson, writeJson } from '../base/fs/json.js';

export const RELOCATED_FILE = 'relocated.json';

function readList(runDirectory: string): string[] {
  const paths = readJson(join(runDirectory, RELOCATED_FILE));
  return Array.isArray(paths) ? paths.map(String) : [];
}

/** The host paths, from every run that holds one of the set's new versions. */
export function relocatedIn({ directory, changes }: StreamedSet): string[] {
  const runs = new Set<string>();
  for (const { source } of changes) {
    if (source !== undefined && !isAbsolute(source)) runs.add(source.slice(0, source.indexOf(sep)));
  }
  return [...runs].flatMap((run) => readList(join(directory, run)));
}

/** Adds to the list, since a scan that was killed may have rewritten some files already. */
export function recordRelocated(runDirectory: string, paths: readonly string[]): void {
  if (paths.length === 0) return;
  const all = new Set([...readList(runDirectory), ...paths]);
  writeJson(join(runDirectory, RELOCATED_FILE), [...all], true);
}
