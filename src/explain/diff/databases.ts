// A SQLite database in a diff. Its files show as binary, and after the first come notes on its
// schema, and the rows. `patch` and `git apply` skip all of these lines.
import type { ProgressMonitor } from '../../base/progress.js';
import { quotePath, visible } from '../../base/text/quote.js';
import type { Change } from '../../tree/model.js';
import { Comparer } from '../sqlite/compare.js';
import {
  type ChangedDatabase,
  databasesIn,
  type DatabaseSource,
  holdsData,
} from '../sqlite/find.js';
import { statementsOn } from '../sqlite/statements.js';
import type { DiffLine } from './hunks.js';
import { asBytes, relativeName } from './names.js';

/** Close it afterwards. */
export class DatabaseDiffs {
  private constructor(
    /** By the path of each of its changes, a database that is still to be shown. */
    private readonly waiting: Map<string, ChangedDatabase>,
    private readonly comparer: Comparer,
  ) {}

  static async of(
    set: DatabaseSource,
    changes: Iterable<Change>,
    { signal, isBrief, wanted }: ProgressMonitor & { isBrief?: boolean; wanted?: unknown },
  ) {
    const waiting = new Map<string, ChangedDatabase>();
    for (const database of await databasesIn(set, changes))
      for (const { path } of database.changes.filter(holdsData)) waiting.set(path, database);
    return new DatabaseDiffs(waiting, new Comparer({ signal }, isBrief && !wanted ? 'few' : 'all'));
  }

  /** Undefined unless the change is the first of a database. */
  linesAfter({ path }: Change, root: string): Promise<DiffLine[]> | undefined {
    const database = this.waiting.get(path);
    for (const change of database?.changes ?? []) this.waiting.delete(change.path);
    return database && this.#linesOf(database, root);
  }

  async #linesOf(database: ChangedDatabase, root: string): Promise<DiffLine[]> {
    const comparison = await this.comparer.compare(database);
    const name = quotePath(relativeName(database.path, root));
    const notes = statementsOn(comparison).map(({ text, lines }): DiffLine => {
      const details = lines.length > 0 ? `: ${lines.join(', ')}` : '';
      return { role: 'note', text: `# ${name}: ${visible(text + details)}` };
    });
    const rows = 'problem' in comparison ? [] : comparison.lines;
    return [...notes, ...rows].map(({ role, text }) => ({ role, text: asBytes(text) }));
  }

  close(): Promise<void> {
    return this.comparer.close();
  }
}
