// Compares the versions of databases: makes copies, and hands them to the thread in worker/.
// What becomes of their rows decides the impact of their changes.
import { once } from 'node:events';
import { join } from 'node:path';
import type { Worker } from 'node:worker_threads';
import { describe } from '../../base/errors.js';
import { withScratchDirectory } from '../../base/fs/scratch.js';
import { stampOf } from '../../base/fs/stat.js';
import { checkAborted, type ProgressMonitor } from '../../base/progress.js';
import { copyDatabase, obstacleIn, type Snapshot, snapshotOf } from './copies.js';
import { type ChangedDatabase, databasesIn, type DatabaseSource, holdsData } from './find.js';
import type { Comparison, ComparisonRequest } from './model.js';
import type { Change } from '../../tree/model.js';
import type { Assessment } from '../impact/levels.js';
import { VERDICTS } from '../impact/rules.js';
import { verdictOn } from './statements.js';

/** Set by the build. */
declare const DIST: string;

/** For all databases of a review together. In a diff, it is for each. */
const TIME_LIMIT_MS = 60_000;
const TOO_SLOW = { problem: `the limit of ${TIME_LIMIT_MS / 1000} seconds is used up` };
const MOST_REMEMBERED = 1000;

/** By the stamps of its files. One review asks for the impact, the findings, and the impact again. */
const remembered = new Map<string, Comparison>();

const keyOf = (snapshots: readonly Snapshot[]): string =>
  JSON.stringify(
    snapshots.map((files) => Object.values(files).map(({ file, stat }) => [file, stampOf(stat)])),
  );

/** Loads SQLite only once it has a database to read. Close it afterwards. */
export class Comparer {
  #worker: Worker | undefined;
  #spentMs = 0;

  constructor(
    private readonly monitor: ProgressMonitor,
    private readonly rows: ComparisonRequest['rows'] = 'none',
  ) {}

  /** Never fails for a database's sake: one that cannot be read gives its problem. */
  async compare(database: ChangedDatabase): Promise<Comparison> {
    checkAborted(this.monitor);
    try {
      const old = await snapshotOf(database.old);
      const next = await snapshotOf(database.next);
      // Taken for empty, an old version that is out of reach would seem to lose nothing.
      if (!next.database || !(old.database || database.isNew))
        return { problem: `the ${next.database ? 'old' : 'new'} version is gone` };
      const problem = obstacleIn(old, 'the old version') ?? obstacleIn(next, 'the new version');
      if (problem) return { problem };
      if (this.rows !== 'none') return await this.#inTime(old, next, TIME_LIMIT_MS);

      const key = keyOf([old, next]);
      const comparison =
        remembered.get(key) ?? (await this.#inTime(old, next, TIME_LIMIT_MS - this.#spentMs));
      if (remembered.size >= MOST_REMEMBERED) remembered.clear();
      remembered.set(key, comparison);
      return comparison;
    } catch (error) {
      checkAborted(this.monitor);
      return { problem: describe(error) };
    }
  }

  async #inTime(old: Snapshot, next: Snapshot, limitMs: number): Promise<Comparison> {
    if (limitMs <= 0) return TOO_SLOW;
    const start = Date.now();
    const timeout = AbortSignal.timeout(limitMs);
    const signal = AbortSignal.any([timeout, this.monitor.signal ?? timeout]);
    try {
      return await withScratchDirectory((directory) => this.#read(old, next, directory, signal));
    } catch (error) {
      if (timeout.aborted) return TOO_SLOW;
      throw error;
    } finally {
      this.#spentMs += Date.now() - start;
    }
  }

  async #read(old: Snapshot, next: Snapshot, directory: string, signal: AbortSignal) {
    const { Worker } = await import('node:worker_threads');
    const worker = (this.#worker ??= new Worker(join(DIST, 'sqlite.cjs'), { execArgv: [] }));
    const at = (name: string): string => join(directory, name);
    const files = { old: at('old'), next: at('next'), work: at('work') };
    const send = async (): Promise<void> => {
      await copyDatabase(old, files.old, { signal });
      await copyDatabase(next, files.next, { signal });
      worker.postMessage({ files, rows: this.rows } satisfies ComparisonRequest);
    };
    // The thread starts while the copies are made, and may fail at any time.
    const sent = send();
    try {
      const [answer] = await Promise.all([once(worker, 'message', { signal }), sent]);
      return answer[0] as Comparison;
    } catch (error) {
      await Promise.allSettled([sent, this.close()]);
      throw error;
    }
  }

  async close(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }
}

/** Without their rows. */
export async function compareDatabases(
  databases: readonly ChangedDatabase[],
  monitor: ProgressMonitor,
): Promise<Map<ChangedDatabase, Comparison>> {
  const comparisons = new Map<ChangedDatabase, Comparison>();
  const comparer = new Comparer(monitor);
  try {
    for (const database of databases) {
      monitor.progress?.('Comparing databases', comparisons.size, databases.length);
      comparisons.set(database, await comparer.compare(database));
    }
  } finally {
    await comparer.close();
  }
  return comparisons;
}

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
