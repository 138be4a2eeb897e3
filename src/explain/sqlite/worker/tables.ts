// Compares the tables of two versions: their names, their columns and their rows.
import type { Database } from 'node-sqlite3-wasm';
import { counted } from '../../../base/text/units.js';
import type { TableDifference } from '../model.js';
import { type Listing, titleOf } from './listing.js';
import {
  anyDiffers,
  bothOf,
  type ColumnPair,
  type Join,
  joinOf,
  type Matching,
  matchRows,
} from './match.js';
import { type Column, isRedefined, type Table } from './schema.js';
import { countOf, folded, hasAny, inOld, valueOf } from './sql.js';

/** How the diff shows what comes or goes, and the rows that have it. */
const SIDE_OF = { added: ['added', 'n'], dropped: ['removed', 'o'] } as const;

const namesOf = (items: readonly { name: string }[]): string[] => items.map(({ name }) => name);

/** Those of the same name, and the rest of each list. */
export function byName<T extends { name: string }>(old: readonly T[], next: readonly T[]) {
  const others = new Map(next.map((item) => [folded(item.name), item]));
  const both: [old: T, next: T][] = [];
  const dropped: T[] = [];
  for (const item of old) {
    const other = others.get(folded(item.name));
    others.delete(folded(item.name));
    if (other) both.push([item, other]);
    else dropped.push(item);
  }
  return { both, dropped, added: [...others.values()] };
}

/** Moves to `both` each dropped item that has come back under another name. */
function pairRenamed<T>(
  lists: { both: [T, T][]; dropped: T[]; added: T[] },
  isSame: (old: T, next: T) => boolean,
): void {
  lists.dropped = lists.dropped.filter((old) => {
    const at = lists.added.findIndex((next) => isSame(old, next));
    if (at >= 0) lists.both.push([old, ...(lists.added.splice(at, 1) as [T])]);
    return at < 0;
  });
}

const pairOf = ([old, next]: [Column, Column]): ColumnPair => ({ from: old.name, to: next.name });

/** A column counts as renamed if a new one has its value in every row that stays. */
function compareColumns(db: Database, old: Table, next: Table, join: Join) {
  const columns = byName(old.columns, next.columns);
  pairRenamed(columns, (from, to) => {
    const hasValues = hasAny(db, `${bothOf(join)} where ${inOld(from.name)} is not null`);
    const isAlike = old.columns.indexOf(from) === next.columns.indexOf(to) && from.type === to.type;
    const differing = `${bothOf(join)} where ${anyDiffers([pairOf([from, to])])}`;
    return (hasValues || isAlike) && !hasAny(db, differing);
  });
  columns.both.sort(([a], [b]) => old.columns.indexOf(a) - old.columns.indexOf(b));
  return columns;
}

function listRows(listing: Listing, old: Table, next: Table, pairs: ColumnPair[], rows: Matching) {
  const { counts } = rows;
  const title = (fate: 'changed' | 'deleted' | 'added'): string =>
    titleOf(next.name, `${counted(counts[fate], 'row')} ${fate}`);
  listing.changes(title('changed'), pairs, namesOf(next.key), rows.changed, counts.changed);
  listing.rows(title('deleted'), 'removed', namesOf(old.columns), rows.deleted, counts.deleted);
  listing.rows(title('added'), 'added', namesOf(next.columns), rows.added, counts.added);
}

/** The values of a column that comes or goes, beside their rows' keys. */
function listColumn(
  db: Database,
  listing: Listing,
  fate: 'added' | 'dropped',
  table: Table,
  name: string,
): void {
  const [role, alias] = SIDE_OF[fate];
  const from = `${table.from} ${alias} where ${valueOf(alias, name)} is not null`;
  const names = [...new Set([...namesOf(table.key), name])];
  listing.rows(titleOf(table.name, `column ${name} ${fate}`), role, names, from, countOf(db, from));
}

/** The name comes before the first bracket. */
const bodyOf = ({ sql }: Table): string => sql.slice(sql.indexOf('('));

function compareTable(db: Database, old: Table, next: Table, listing?: Listing): TableDifference {
  const join = joinOf(db, old, next);
  const { both, dropped, added } = compareColumns(db, old, next, join);
  const pairs = both.map(pairOf);
  const rows = matchRows(db, join, pairs);
  if (listing) {
    listRows(listing, old, next, pairs, rows);
    for (const { name } of dropped) listColumn(db, listing, 'dropped', old, name);
    for (const { name } of added) listColumn(db, listing, 'added', next, name);
  }
  const columns = {
    added: namesOf(added),
    dropped: dropped.map(({ name }) => ({
      name,
      values: countOf(db, `${old.from} o where ${inOld(name)} is not null`),
    })),
    renamed: pairs.filter(({ from, to }) => from !== to),
    retyped: both
      .filter(([from, to]) => folded(from.type) !== folded(to.type))
      .map(([from, to]) => ({ name: to.name, from: from.type, to: to.type })),
  };
  const hasSameColumns = Object.values(columns).every(({ length }) => length === 0);
  return {
    name: next.name,
    fate: 'kept',
    ...(old.name === next.name ? {} : { renamedFrom: old.name }),
    rows: rows.counts,
    columns,
    isRedefined: hasSameColumns && isRedefined(bodyOf(old), bodyOf(next)),
  };
}

function wholeTable(table: Table, fate: 'added' | 'dropped', listing?: Listing): TableDifference {
  const count = table.size();
  const title = titleOf(table.name, `table ${fate}, with ${counted(count, 'row')}`);
  const [role, alias] = SIDE_OF[fate];
  listing?.rows(title, role, namesOf(table.columns), `${table.from} ${alias}`, count);
  const [added, deleted] = fate === 'added' ? [count, 0] : [0, count];
  return {
    name: table.name,
    fate,
    rows: { before: deleted, added, deleted, changed: 0, overwritten: 0 },
    columns: { added: [], dropped: [], renamed: [], retyped: [] },
    isRedefined: false,
  };
}

/** A table counts as renamed if a new one has all its columns, and all its rows unchanged. */
function isRenamedTo(db: Database, old: Table, next: Table): boolean {
  const { both, dropped } = byName(old.columns, next.columns);
  if (dropped.length > 0 || next.size() < old.size()) return false;
  if (old.size() === 0) return !isRedefined(bodyOf(old), bodyOf(next));
  const { deleted, changed } = matchRows(db, joinOf(db, old, next), both.map(pairOf)).counts;
  return deleted + changed === 0;
}

const isDifferent = ({ renamedFrom, rows, columns, isRedefined }: TableDifference): boolean =>
  renamedFrom !== undefined ||
  isRedefined ||
  rows.added + rows.deleted + rows.changed > 0 ||
  Object.values(columns).some(({ length }) => length > 0);

export function compareTables(
  db: Database,
  old: readonly Table[],
  next: readonly Table[],
  listing?: Listing,
): TableDifference[] {
  const tables = byName(old, next);
  pairRenamed(tables, (from, to) => isRenamedTo(db, from, to));
  return [
    ...tables.both.map((pair) => compareTable(db, ...pair, listing)).filter(isDifferent),
    ...tables.dropped.map((table) => wholeTable(table, 'dropped', listing)),
    ...tables.added.map((table) => wholeTable(table, 'added', listing)),
  ];
}
