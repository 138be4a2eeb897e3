// Judges the changes of a database by what becomes of its rows.
import type { ProgressMonitor } from '../../base/progress.js';
import type { Change } from '../../tree/model.js';
import type { Assessment } from '../impact/levels.js';
import { VERDICTS } from '../impact/rules.js';
import { compareDatabases } from './compare.js';
import { databasesIn, type DatabaseSource, holdsData } from './find.js';
import { verdictOn } from './statements.js';

/**
 * Gives a function that has a verdict on the changes of a database and its companions, if it exists
 * both before and after and is not `exempt`.
 */
export async function judgeDatabases(
  set: DatabaseSource,
  changes: Iterable<Change>,
  exempt: (path: string) => boolean,
  monitor: ProgressMonitor,
): Promise<(change: Change) => Assessment | undefined> {
  const found = await databasesIn(set, changes, ({ path }) => exempt(path));
  const databases = found.filter(({ isNew }) => !isNew);
  if (databases.length === 0) return () => undefined;
  const written = databases.filter(({ isWritten }) => isWritten);
  const comparisons = await compareDatabases(written, monitor);
  const verdicts = new Map<string, Assessment>();
  for (const database of databases) {
    const comparison = comparisons.get(database);
    const verdict = comparison ? verdictOn(comparison) : VERDICTS.records;
    for (const change of database.changes)
      verdicts.set(change.path, holdsData(change) ? verdict : VERDICTS.records);
  }
  return ({ path }) => verdicts.get(path);
}
