// Codex lists its conversations from a database, and reads their files only while that is marked as
// incomplete. So the host's is marked, when conversations have come home. Nothing of the sandbox's
// own database gets into it.
import { join } from 'node:path';
import { perform, statAll } from '../../base/fs/batch.js';
import { optional } from '../../base/fs/operations.js';
import { listNames } from '../../base/fs/names.js';
import { stampOf } from '../../base/fs/stat.js';
import { newId } from '../../base/ids.js';
import { isBelow, parentOf, tailOf, withSlashes } from '../../base/paths.js';
import { isLinux } from '../../base/platform/index.js';
import { findInUse } from '../../conflict/in-use.js';
import { COMPANIONS } from '../../tree/sqlite.js';
import { replaceOnHost } from './host-files.js';
import { readIfThere } from '../../tree/version.js';
import { LARGEST_OWN_FILE } from './conversations.js';

/** Codex reads the files whose paths sort after the watermark. */
const MARK = `
  UPDATE backfill_state SET status = 'pending', last_watermark =
    CASE WHEN status = 'complete' THEN ?1 ELSE min(last_watermark, ?1) END`;

/** Only Linux can tell. Elsewhere, an open database is known by its companions. */
const isInUse = async (files: readonly string[]): Promise<boolean> =>
  isLinux ? (await findInUse(files, (file) => file)).size > 0 : files.length > 1;

/** On a copy, since this SQLite knows nothing of the locks of others. */
async function marked(
  files: readonly string[],
  watermark: string,
  folder: string,
): Promise<Buffer | undefined> {
  const [database = ''] = files;
  const copy = join(folder, 'index');
  await perform([['mkdir', folder]]);
  try {
    const needed = files.filter((file) => !file.endsWith('-shm'));
    await perform(needed.map((file) => ['copy', file, copy + file.slice(database.length)]));
    const { default: sqlite } = await import('node-sqlite3-wasm');
    const opened = new sqlite.Database(copy);
    try {
      opened.exec('PRAGMA locking_mode = EXCLUSIVE');
      opened.run(MARK, [watermark]);
    } finally {
      opened.close();
    }
    return readIfThere(copy, LARGEST_OWN_FILE);
  } finally {
    await perform([['remove', folder]]);
  }
}

/** `brought` are the host's new files. False if a Codex on the host has the database open. */
export async function updateIndex(
  directory: string,
  brought: readonly string[],
  scratch: string,
): Promise<boolean> {
  const [first] = brought.filter((path) => isBelow(path, join(directory, 'sessions'))).sort();
  const names = listNames(directory).filter((name) => /^state_\d+\.sqlite$/.test(name));
  const name = names.sort((a, b) => a.length - b.length || a.localeCompare(b)).at(-1);
  if (first === undefined || name === undefined) return true;

  const database = join(directory, name);
  const all = [database, ...COMPANIONS.map((suffix) => database + suffix)];
  const stampsOf = async (): Promise<string> =>
    [...(await statAll(all)).values()].map(stampOf).join();
  const stamps = await stampsOf();
  const stats = await statAll(all);
  const files = [...stats.keys()];
  const stat = stats.get(database);
  if (!stat || (await isInUse(files))) return false;
  const watermark = withSlashes(tailOf(parentOf(first), directory));
  const content = await marked(files, watermark, join(scratch, `index-${newId()}`));
  if (!content || (await isInUse(files)) || (await stampsOf()) !== stamps) return false;
  // The log has been folded in. If it outlasts a crash here, it only writes the same pages again.
  if (!replaceOnHost(database, content, stat, stat)) return false;
  await perform(files.slice(1).map((file) => optional(['remove', file])));
  return true;
}
