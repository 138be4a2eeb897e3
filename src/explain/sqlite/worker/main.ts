// dist/sqlite.cjs: a thread that compares copies of databases. A query cannot be interrupted, but a
// thread can be ended, so whatif answers Ctrl-C and keeps its time limit.
import { parentPort } from 'node:worker_threads';
import { Database } from 'node-sqlite3-wasm';
import type { Comparison, ComparisonRequest, DatabaseDifference } from '../model.js';
import type { ObjectDifference } from '../model.js';
import { Listing } from './listing.js';
import { isRedefined, readSchema, type Schema, type SchemaObject } from './schema.js';
import type { Row, Side } from './sql.js';
import { byName, compareTables } from './tables.js';

const DAMAGE = /malformed|corrupt|not a database/;

/** Finds damage in what a comparison does not read: indexes, and free pages. */
function checkStructure(db: Database): void {
  let result: string;
  try {
    result = String((db.get('pragma next.quick_check(1)') as Row).quick_check);
  } catch (error) {
    // It needs every function and collation that the schema names, and a program may add its own.
    if (/no such|unknown function/.test((error as Error).message)) return;
    throw error;
  }
  if (result !== 'ok') throw new Error('database disk image is malformed');
}

function compareObjects(old: Schema, next: Schema): ObjectDifference[] {
  const types = new Set([...old.objects, ...next.objects].map(({ type }) => type));
  return [...types].flatMap((type) => {
    const ofType = ({ objects }: Schema): SchemaObject[] =>
      objects.filter((object) => object.type === type);
    const { both, dropped, added } = byName(ofType(old), ofType(next));
    const changed = both.filter(([a, b]) => isRedefined(a.sql, b.sql)).map(([, object]) => object);
    return Object.entries({ dropped, changed, added }).flatMap(([fate, objects]) =>
      objects.map(({ name }) => ({ type, name, fate: fate as ObjectDifference['fate'] })),
    );
  });
}

/** Says in which version the damage is, where an action reads only one. */
function inVersion<T>(side: Side, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!DAMAGE.test((error as Error).message)) throw error;
    throw new Error(`the ${side === 'old' ? 'old' : 'new'} version is damaged`, { cause: error });
  }
}

function compare(db: Database, { files, rows }: ComparisonRequest): DatabaseDifference {
  // Only a connection with an exclusive lock can read a write-ahead log without shared memory.
  db.exec(`pragma locking_mode = exclusive; pragma trusted_schema = off;
    pragma ignore_check_constraints = on; pragma automatic_index = off;
    pragma main.journal_mode = off; pragma main.synchronous = off; pragma main.cache_size = -32000`);
  const open = (side: Side): Schema =>
    inVersion(side, () => {
      db.run(`attach ? as ${side}`, files[side]);
      db.exec(`pragma ${side}.synchronous = off`);
      return readSchema(db, side);
    });
  const old = open('old');
  const next = open('next');
  inVersion('next', () => checkStructure(db));
  const listing = rows === 'none' ? undefined : new Listing(db, rows === 'few');
  return {
    tables: inVersion('old', () => compareTables(db, old.tables, next.tables, listing)),
    objects: compareObjects(old, next),
    ...(old.userVersion === next.userVersion
      ? {}
      : { userVersion: { from: old.userVersion, to: next.userVersion } }),
    lines: listing?.lines ?? [],
  };
}

function answer(request: ComparisonRequest): Comparison {
  const db = new Database(request.files.work);
  try {
    return compare(db, request);
  } catch (error) {
    return { problem: (error as Error).message };
  } finally {
    db.close();
  }
}

parentPort?.on('message', (request: ComparisonRequest) => parentPort?.postMessage(answer(request)));
