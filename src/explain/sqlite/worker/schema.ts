// Reads the tables and other objects of one version.
import type { Database } from 'node-sqlite3-wasm';
import type { ObjectDifference } from '../model.js';
import { countOf, folded, quoted, type Row, type Side } from './sql.js';

export interface Column {
  name: string;
  type: string;
}

export interface Table {
  name: string;
  /** Its name in a query. */
  from: string;
  sql: string;
  /** In rows. It reads the whole table the first time. */
  size: () => number;
  /** Without the generated ones, which hold nothing of their own. */
  columns: Column[];
  /** The primary key. An INTEGER PRIMARY KEY is the rowid, and has no collation. */
  key: (Column & { collation: string | undefined })[];
  /** A name of its rowid, unless it has none, or columns have taken all three names. */
  rowid: string | undefined;
}

export interface SchemaObject {
  type: ObjectDifference['type'];
  name: string;
  sql: string;
}

export interface Schema {
  tables: Table[];
  objects: SchemaObject[];
  userVersion: number;
}

const ROWID_NAMES = ['rowid', '_rowid_', 'oid'];
/** A full-text table has its text in NAME_content. These are its index, which it reshuffles. */
const SEARCH_INDEX = ['data', 'idx', 'config', 'docsize', 'segments', 'segdir', 'stat'];

const pragma = (db: Database, side: Side, name: string, argument: string): Row[] =>
  db.all(`pragma ${side}.${name}(${quoted(argument)})`) as Row[];

function readTable(db: Database, side: Side, name: string, sql: string): Table {
  const all = pragma(db, side, 'table_xinfo', name);
  const columnOf = (row: Row): Column => ({ name: String(row.name), type: String(row.type) });
  const keyIndex = pragma(db, side, 'index_list', name).find(({ origin }) => origin === 'pk');
  const indexed = keyIndex ? pragma(db, side, 'index_xinfo', String(keyIndex.name)) : [];
  // An index ends with the rowid, as column -1, if the table has one.
  const hasRowid = !keyIndex || indexed.some(({ cid }) => cid === -1);
  const from = `${side}.${quoted(name)}`;
  let size: number | undefined;
  const taken = new Set(all.map((row) => folded(String(row.name))));
  return {
    name,
    from,
    sql,
    // An index may have a collation that only its program knows.
    size: () => (size ??= countOf(db, `${from} not indexed`)),
    columns: all.filter(({ hidden }) => hidden === 0).map(columnOf),
    key: all
      .filter(({ pk }) => pk !== 0)
      .sort((a, b) => Number(a.pk) - Number(b.pk))
      .map((row) => ({
        ...columnOf(row),
        collation: indexed.find(({ cid }) => cid === row.cid)?.coll?.toString(),
      })),
    rowid: hasRowid ? ROWID_NAMES.find((each) => !taken.has(each)) : undefined,
  };
}

/** A virtual table is never opened, since its module may be missing. Its rows lie in plain ones. */
export function readSchema(db: Database, side: Side): Schema {
  const entries = db
    .all(
      `select iif(type = 'table' and not rootpage, 'virtual table', type) as type, name, sql
       from ${side}.sqlite_schema where name not like 'sqlite\\_%' escape '\\' order by name`,
    )
    .map((row) => row as Record<'name' | 'sql', string> & { type: SchemaObject['type'] | 'table' });
  const searchIndexes = new Set(
    entries
      .filter(({ type, sql }) => type === 'virtual table' && /\busing\W+fts[345]\b/i.test(sql))
      .flatMap(({ name }) => SEARCH_INDEX.map((suffix) => `${name}_${suffix}`)),
  );
  return {
    tables: entries
      .filter(({ type, name }) => type === 'table' && !searchIndexes.has(name))
      .map(({ name, sql }) => readTable(db, side, name, sql)),
    objects: entries.flatMap(({ type, ...rest }) => (type === 'table' ? [] : { type, ...rest })),
    userVersion: Number((db.get(`pragma ${side}.user_version`) as Row).user_version),
  };
}

/** Whether two definitions differ in more than the quotes, spaces and case that tools vary. */
export function isRedefined(old: string, next: string): boolean {
  const bare = (sql: string): string =>
    sql.replace(/'[^']*'|[\s"`[\]]+|[A-Z]+/g, (part) =>
      part.startsWith("'") ? part : part.toLowerCase().replace(/[^a-z]/g, ''),
    );
  return bare(old) !== bare(next);
}
