// Copies one version of a database for reading. SQLite writes to what it opens: it folds the log
// into the database, and deletes it.
import { closeSync, openSync } from 'node:fs';
import { statAll } from '../../base/fs/batch.js';
import { sameStamp } from '../../base/fs/stat.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { formatSize } from '../../base/text/units.js';
import { hasSqliteHeader, SMALLEST_PAGE } from '../../tree/sqlite.js';
import { copyInto, onHost, readStart, type Version } from '../../tree/version.js';
import { type DatabaseFiles, looksEncrypted } from './find.js';

/** Of one version, with its log. */
const LARGEST_DATABASE = 1e9;
/** In the header: 1 for UTF-8, and 2 or 3 for UTF-16. */
const ENCODING_AT = 56;

export type Snapshot = Partial<Record<keyof DatabaseFiles, Version>>;

/** The files that exist, as they are now. */
export async function snapshotOf(files: DatabaseFiles): Promise<Snapshot> {
  const named = Object.entries(files).flatMap(([part, file]) => (file ? { part, file } : []));
  const stats = await statAll(named.map(({ file }) => file));
  return Object.fromEntries(
    named.flatMap(({ part, file }) => {
      const stat = stats.get(file);
      return stat ? [[part, onHost(file, stat)]] : [];
    }),
  );
}

/** What can be told before anything is copied. `name` is "the old version" or "the new version". */
export function obstacleIn({ database, log, journal }: Snapshot, name: string): string | undefined {
  const size = (database?.stat.size ?? 0) + (log?.stat.size ?? 0);
  if (size > LARGEST_DATABASE)
    return `it is too large (${formatSize(size)}, and the limit is ${formatSize(LARGEST_DATABASE)})`;
  // A journal whose transaction has ended is empty, or begins with zeros.
  if (journal && readStart(journal.file, 1).some(Boolean))
    return `${name} is in the middle of a transaction`;
  if (!database || database.stat.size === 0) return undefined;
  const start = readStart(database.file, SMALLEST_PAGE);
  if (looksEncrypted(start) && !hasSqliteHeader(start)) return `${name} is encrypted, or damaged`;
  if (!hasSqliteHeader(start) || start.length < SMALLEST_PAGE) return `${name} is damaged`;
  return start.readUInt32BE(ENCODING_AT) > 1 ? 'its text is in UTF-16' : undefined;
}

async function copy(version: Version | undefined, to: string, monitor: ProgressMonitor) {
  const fd = openSync(to, 'wx', 0o600);
  try {
    if (version) await copyInto(fd, version, monitor);
  } finally {
    closeSync(fd);
  }
}

/** What does not exist becomes an empty database. Throws if a program writes to it meanwhile. */
export async function copyDatabase(
  { database, log }: Snapshot,
  to: string,
  monitor: ProgressMonitor,
): Promise<void> {
  await copy(database, to, monitor);
  if (!database || !log) return;
  await copy(log, `${to}-wal`, monitor);
  const now = (await statAll([database.file])).get(database.file);
  if (!now || !sameStamp(now, database.stat)) throw new Error('it changed meanwhile');
}
