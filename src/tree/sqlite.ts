// The files of one SQLite database. Beside NAME lie its companions: NAME-wal has the latest
// transactions, NAME-shm is an index of that, and NAME-journal can take back an unfinished one.
import { attempt } from '../base/errors.js';
import type { Stat } from '../base/fs/stat.js';
import { readStart } from './version.js';

export const COMPANIONS = ['-wal', '-shm', '-journal'] as const;

export type Companion = (typeof COMPANIONS)[number];

/** Which companion the path is named like, if any. */
export function companionAt(path: string): Companion | undefined {
  // Its last letter rules nearly every path out, and much sooner.
  const last = path[path.length - 1];
  if (last !== 'l' && last !== 'm') return undefined;
  return COMPANIONS.find((suffix) => path.endsWith(suffix));
}

/** The database that a companion would belong to. Any other path is given back. */
export const databaseOf = (path: string): string =>
  path.slice(0, path.length - (companionAt(path)?.length ?? 0));

/** Of the first bytes of a file. An encrypted database has no such header. */
export const hasSqliteHeader = (start: Buffer): boolean =>
  start.toString('latin1', 0, 16) === 'SQLite format 3\0';

/** The companions that hold pages. Each fits only the very main file that it began with. */
export const LOGS: readonly Companion[] = ['-wal', '-journal'];

export const SMALLEST_PAGE = 512;
/** A write-ahead log of either byte order, and a journal that has still to be rolled back. */
const LOG_HEADER = /^(377f068[23]|d9d505f920a163d7)/;

/** By its name and size alone: whether this is a log with something in it. */
export const holdsPages = (path: string, stat: Stat | undefined): boolean =>
  stat?.type === 'file' && stat.size > 0 && (companionAt(path) ?? '-shm') !== '-shm';

/** All that a stat can say: a main file is whole pages, also where it is encrypted. */
export const mayBeDatabase = (stat: Stat | undefined): boolean =>
  stat?.type === 'file' && stat.size % SMALLEST_PAGE === 0;

/** Empty if it cannot be read. */
const headerOf = (file: string): Buffer => attempt(() => readStart(file, 16)) ?? Buffer.alloc(0);

export const isDatabaseFile = (file: string): boolean => hasSqliteHeader(headerOf(file));
export const isLogFile = (file: string): boolean => LOG_HEADER.test(headerOf(file).toString('hex'));
