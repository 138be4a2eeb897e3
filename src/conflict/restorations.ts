// Records which host files whatif itself has put back, in an undo or a rollback. That gives a file
// a new ctime, which would look like an edit to the next conflict check. So each note says which
// earlier version the file is.
import { mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../base/errors.js';
import { newId } from '../base/ids.js';
import { perform } from '../base/fs/batch.js';
import { readList, writeList } from '../base/fs/json.js';
import { listNames } from '../base/fs/names.js';
import { isDirectory, stampOf, type Stat } from '../base/fs/stat.js';
import { raw } from '../base/text/bytes.js';
import { fingerprint, FingerprintMap } from '../base/fingerprints.js';

/** Each as `identityOf` gives it. */
export type Restoration = [now: string, was: string];

const KEEP_MS = 30 * 86_400_000;

/** A directory's ctime moves with its entries, so only its inode stands for it. */
export const identityOf = (stat: Stat): string =>
  isDirectory(stat) ? directoryIdentity(stat.ino) : stampOf(stat);

export const directoryIdentity = (ino: Stat['ino']): string => `directory ${ino}`;

export async function noteRestored(
  directory: string,
  restorations: readonly Restoration[],
): Promise<void> {
  if (restorations.length === 0) return;
  mkdirSync(raw(directory), { recursive: true, mode: 0o700 });
  await writeList(join(directory, newId()), restorations);
}

/** For when the disk may be full. Without the note, those files are only taken for conflicts. */
export async function tryToNoteRestored(
  directory: string,
  restorations: readonly Restoration[],
): Promise<boolean> {
  try {
    await noteRestored(directory, restorations);
    return true;
  } catch (error) {
    if (codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT') return false;
    throw error;
  }
}

/** Whether what is there now is, through any number of restorations, the version seen earlier. */
export type WasRestored = (now: string, seen: string) => boolean;

export async function loadRestored(directory: string | undefined): Promise<WasRestored> {
  // The undo of a large commit leaves a million notes, which as text would fill the memory.
  const earlier = new FingerprintMap();
  const files =
    directory === undefined ? [] : listNames(directory).map((name) => join(directory, name));
  for (const file of files) {
    try {
      for (const note of await readList<unknown>(file, 'up to any damage')) {
        if (Array.isArray(note))
          earlier.add(fingerprint(String(note[0])), fingerprint(String(note[1])));
      }
    } catch (error) {
      // It has just expired.
      if (codeOf(error) !== 'ENOENT') throw error;
    }
  }
  return (now, seen) => {
    // A Set is gone through to its end, with what is added meanwhile, and ends a circle.
    const identities = new Set([fingerprint(now)]);
    for (const identity of identities) {
      // A directory's inode number may have been used several times.
      for (const was of earlier.get(identity)) identities.add(was);
    }
    return identities.has(fingerprint(seen));
  };
}

export function expireRestored(directory: string): Promise<void> {
  const isOld = (path: string): boolean =>
    Date.now() - (statSync(raw(path), { throwIfNoEntry: false })?.mtimeMs ?? 0) >= KEEP_MS;
  const files = listNames(directory).map((name) => join(directory, name));
  return perform(files.filter(isOld).map((path) => ['remove', path]));
}
