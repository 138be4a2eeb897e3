// Finds the SQLite databases among some changes. It loads nothing of SQLite's.
import { attempt } from '../../base/errors.js';
import { addTo } from '../../base/lists.js';
import { forEachYielding } from '../../base/progress.js';
import { type Change, type ChangeSet, oldFileOf, originOf, sourceOf } from '../../tree/model.js';
import {
  type Companion,
  companionAt,
  databaseOf,
  hasSqliteHeader,
  mayBeDatabase,
  SMALLEST_PAGE,
} from '../../tree/sqlite.js';
import { readStart } from '../../tree/version.js';

export type DatabaseSource = Pick<ChangeSet, 'directory' | 'isPast'>;

/** Where the files of one version would be. Undefined for one that the changes show to be absent. */
export type DatabaseFiles = Record<'database' | 'log' | 'journal', string | undefined>;

export interface ChangedDatabase {
  path: string;
  /** Those of the file and its companions. The first holds data, if any does. */
  changes: [Change, ...Change[]];
  old: DatabaseFiles;
  next: DatabaseFiles;
  isNew: boolean;
  /** False if only empty logs and their indexes come and go, as when a program merely reads it. */
  isWritten: boolean;
}

const SQLITE_NAME = /\.(sqlite3?|db3)$/i;
const DATABASE_NAME = /\.(sqlite3?|db3?)$/i;
/** Of those names and the companions'. Nearly every path is ruled out by this alone. */
const LAST_LETTERS = 'bBeE3lm';

/** 512 random bytes have some 220 different values. No header comes near that. */
export const looksEncrypted = (start: Buffer): boolean => new Set(start).size > 190;

/** Goes by the change alone, so that hardly any plain file is opened. */
function mayConcernDatabase({ kind, path, before, after, relinked }: Change): boolean {
  if (kind === 'metadata' || relinked || (before ?? after)?.type !== 'file') return false;
  if (kind === 'modified' && before.size > 0 && mayBeDatabase(before)) return true;
  if (!LAST_LETTERS.includes(path.charAt(path.length - 1))) return false;
  return companionAt(path) !== undefined || (kind !== 'deleted' && DATABASE_NAME.test(path));
}

/** Other programs name their files *.db too. */
function isDatabase(path: string, file: string | undefined, hasCompanions: boolean): boolean {
  if (file === undefined) return false;
  const start = attempt(() => readStart(file, SMALLEST_PAGE));
  if (!start) return DATABASE_NAME.test(path);
  if (hasSqliteHeader(start)) return true;
  if (start.length < SMALLEST_PAGE) return false;
  if (SQLITE_NAME.test(path)) return true;
  return (hasCompanions || DATABASE_NAME.test(path)) && looksEncrypted(start);
}

export const holdsData = ({ path, before, after }: Change): boolean =>
  companionAt(path) !== '-shm' && (before?.size ?? 0) + (after?.size ?? 0) > 0;

function gather(set: DatabaseSource, path: string, changes: Change[]): ChangedDatabase | undefined {
  const at = (suffix: Companion | ''): Change | undefined =>
    changes.findLast((change) => change.path === path + suffix);
  const [first, ...others] = changes.toSorted((a, b) => +holdsData(b) - +holdsData(a));
  const own = at('');
  // What is moved as it is, or is no file afterwards, is no matter of rows.
  const isMoved = own?.kind === 'added' && own.movedFrom !== undefined;
  if (!first || isMoved || (own && own.after?.type !== 'file')) return undefined;
  // The host says nothing of two versions from the past.
  if (set.isPast && !own) return undefined;

  const origin = databaseOf(originOf(own ?? first));
  const versionsOf = (suffix: Companion | ''): (string | undefined)[] => {
    const change = at(suffix);
    if (!change) return set.isPast ? [] : [origin + suffix, origin + suffix];
    return [change.before && oldFileOf(change), change.after && sourceOf(set, change)];
  };
  const [database, log, journal] = [versionsOf(''), versionsOf('-wal'), versionsOf('-journal')];
  const filesAt = (side: number): DatabaseFiles => ({
    database: database[side],
    log: log[side],
    journal: journal[side],
  });
  const hasCompanions = !own || others.length > 0;
  if (!database.some((file) => isDatabase(path, file, hasCompanions))) return undefined;
  return {
    path,
    changes: [first, ...others],
    old: filesAt(0),
    next: filesAt(1),
    isNew: own?.kind === 'added',
    isWritten: holdsData(first),
  };
}

/** Those that exist afterwards. A companion without a change of its own is the host's. */
export async function databasesIn(
  set: DatabaseSource,
  changes: Iterable<Change>,
  isExempt: (change: Change) => boolean = () => false,
): Promise<ChangedDatabase[]> {
  const byDatabase = new Map<string, Change[]>();
  const candidates = new Set<string>();
  await forEachYielding(changes, (change) => {
    if (!mayConcernDatabase(change) || isExempt(change)) return;
    addTo(byDatabase, databaseOf(change.path), change);
    if (companionAt(change.path)) candidates.add(databaseOf(change.path));
  });
  // A companion can bring in a database that did not stand out by itself.
  if (candidates.size > 0)
    await forEachYielding(changes, (change) => {
      if (change.kind === 'metadata' || !candidates.has(change.path)) return;
      if (!mayConcernDatabase(change)) byDatabase.get(change.path)?.unshift(change);
    });
  const databases: ChangedDatabase[] = [];
  await forEachYielding(byDatabase, ([path, own]) => {
    const database = gather(set, path, own);
    if (database) databases.push(database);
  });
  return databases;
}
