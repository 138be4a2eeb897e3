// Putting a file back (an undo, a rollback) gives it a new ctime, which would look like an edit to the next conflict
// check. So whatif notes which version each such file is.
import { mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../base/errors.js';
import { newId } from '../../base/ids.js';
import { perform } from '../../fs/batch.js';
import { readList, writeList } from '../../fs/json.js';
import { listNames } from '../../fs/names.js';
import { stampOf, type Stat } from '../../fs/stat.js';
import { raw } from '../../text/bytes.js';

export type Restoration = [now: string, was: string];

const KEEP_MS = 30 * 86_400_000;

export async function noteRestored(
  directory: string,
  restorations: readonly Restoration[],
): Promise<void> {
  if (restorations.length === 0) return;
  mkdirSync(raw(directory), { recursive: true, mode: 0o700 });
  await writeList(join(directory, newId()), restorations);
}

/** Gives a test of whether a file is still a version seen earlier. */
export async function loadRestored(directory: string): Promise<(now: Stat, seen: Stat) => boolean> {
  const earlier = new Map<string, string>();
  for (const name of listNames(directory)) {
    for (const [now, was] of await readList<Restoration>(join(directory, name)).catch(() => []))
      earlier.set(now, was);
  }
  return (now, seen) => {
    const stamps = new Set([stampOf(now)]);
    for (const stamp of stamps) stamps.add(earlier.get(stamp) ?? stamp);
    return stamps.has(stampOf(seen));
  };
}

export function expireRestored(directory: string, keepMs = KEEP_MS): Promise<void> {
  const isOld = (path: string): boolean =>
    Date.now() - (attempt(() => statSync(raw(path)).mtimeMs) ?? 0) >= keepMs;
  return perform(
    listNames(directory)
      .map((name) => join(directory, name))
      .filter(isOld)
      .map((path) => ['remove', path]),
  );
}
