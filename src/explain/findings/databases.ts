// What became of the tables and rows of SQLite databases.
import { nameOf, withSlashes } from '../../base/paths.js';
import { type Impact, isAtLeast } from '../impact/levels.js';
import { INSTALLED_PACKAGES, VERDICTS } from '../impact/rules.js';
import { compareDatabases } from '../sqlite/compare.js';
import { databasesIn } from '../sqlite/find.js';
import { statementsOn } from '../sqlite/statements.js';
import type { Finding, ReaderContext } from './model.js';

/** A new database loses nothing, so only a few are worth the time. */
const MOST_NEW = 5;

export async function changedDatabases(context: ReaderContext): Promise<Finding[]> {
  const { versions, impactOf, signal } = context;
  const all = await databasesIn(versions.set, versions.changes, (change) =>
    [VERDICTS.cache, VERDICTS.generated].some((verdict) => verdict === impactOf(change)),
  );
  const made = all.filter(
    ({ isNew, path }) => isNew && !INSTALLED_PACKAGES.test(withSlashes(path)),
  );
  const databases = [...all.filter(({ isNew }) => !isNew), ...made.slice(0, MOST_NEW)];
  const written = databases.filter(({ isWritten }) => isWritten);
  return [...(await compareDatabases(written, { signal }))].flatMap(
    ([{ path, changes }, comparison]) => {
      // Deleted rows matter less where there is another copy of them.
      const capped = (impact: Impact): Impact =>
        changes.some((change) => isAtLeast(impactOf(change).impact, impact))
          ? impact
          : impactOf(changes[0]).impact;
      return statementsOn(comparison).map(({ text, verdict, lines }): Finding => ({
        topic: 'databases',
        text: `${nameOf(path)}: ${text}`,
        impact: capped(verdict.impact),
        path,
        lines,
      }));
    },
  );
}
