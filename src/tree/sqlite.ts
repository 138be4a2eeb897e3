// The files of one SQLite database. Beside NAME lie its companions: NAME-wal has the latest
// transactions, NAME-shm is an index of that, and NAME-journal can take back an unfinished one.

export const COMPANIONS = ['-wal', '-shm', '-journal'] as const;

export type Companion = (typeof COMPANIONS)[number];

/** Which companion the path is named like, if any. */
export const companionAt = (path: string): Companion | undefined =>
  COMPANIONS.find((suffix) => path.endsWith(suffix));

/** The database that a companion would belong to. Any other path is given back. */
export const databaseOf = (path: string): string =>
  path.slice(0, path.length - (companionAt(path)?.length ?? 0));

/** Of the first bytes of a file. An encrypted database has no such header. */
export const hasSqliteHeader = (start: Buffer): boolean =>
  start.toString('latin1', 0, 16) === 'SQLite format 3\0';
