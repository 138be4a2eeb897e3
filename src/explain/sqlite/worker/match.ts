// Finds out which row of a table's new version is which of the old one.
import type { Database } from 'node-sqlite3-wasm';
import type { TableDifference } from '../model.js';
import type { Table } from './schema.js';
import { countOf, folded, hasAny, inNext, inOld, joined, quoted, type Row } from './sql.js';

/** A column that both versions have. */
export interface ColumnPair {
  from: string;
  to: string;
}

/** The two tables, and the condition on which their rows are taken for one. */
export interface Join {
  old: string;
  next: string;
  on: string;
  /** A column of `n` that is never NULL. */
  nextKey: string;
  /** In rows. */
  sizes: { old: number; next: number };
  /** Of a table without a lasting key: its rowids, which are only a first guess. */
  rowids?: { old: string; next: string };
}

export interface Matching {
  counts: TableDifference['rows'];
  /** What follows "from", for the rows of each fate. */
  deleted: string;
  added: string;
  changed: string;
}

export const bothOf = ({ old, next, on }: Join): string => `${old} o cross join ${next} n on ${on}`;

export const anyDiffers = (pairs: readonly ColumnPair[]): string =>
  joined(
    pairs.map(({ from, to }) => `${inOld(from)} is not ${inNext(to)}`),
    'or',
    '0',
  );

/** Neither filling in a NULL nor turning 1 into '1' loses anything. */
const anyOverwritten = (pairs: readonly ColumnPair[]): string =>
  joined(
    pairs.map(({ from, to }) => {
      const [old, next] = [inOld(from), inNext(to)];
      const bytes = (value: string): string => `cast(${value} as blob)`;
      return `${old} is not null and ${old} is not ${next} and ${bytes(old)} is not ${bytes(next)}`;
    }),
    'or',
    '0',
  );

/** Whether a row of either version has at most one of the other with its primary key. */
function sharesKey(db: Database, old: Table, next: Table): boolean {
  const form = ({ key }: Table): string =>
    folded(JSON.stringify(key.map(({ name, type, collation }) => [name, type, collation])));
  // For the sake of old programs, SQLite lets most primary keys be NULL.
  const hasNullKey = ({ key, from }: Table): boolean =>
    key.some(({ name }) => hasAny(db, `${from} where ${quoted(name)} is null`));
  return old.key.length > 0 && form(old) === form(next) && !hasNullKey(old) && !hasNullKey(next);
}

/** The table and its rowid. One that has none is copied, under names that cannot hide the rowid. */
function numbered(db: Database, table: Table, copy: string): [from: string, rowid: string] {
  if (table.rowid) return [table.from, table.rowid];
  const names = table.columns.map(({ name }) => quoted(name));
  const plain = names.map((name, index) => `+${name} collate binary as c${index}`);
  db.exec(`drop table if exists main.${copy};
    create table main.${copy} as select ${plain.join(', ')} from ${table.from}`);
  const restored = names.map((name, index) => `c${index} as ${name}`);
  return [
    `(select rowid as "row number", ${restored.join(', ')} from main.${copy})`,
    '"row number"',
  ];
}

export function joinOf(db: Database, old: Table, next: Table): Join {
  const sizes = { old: old.size(), next: next.size() };
  if (sharesKey(db, old, next)) {
    const terms = next.key.map(
      ({ name, collation = 'binary' }) =>
        `n.${quoted(name)} = o.${quoted(name)} collate ${quoted(collation)}`,
    );
    const nextKey = inNext(next.key[0]?.name ?? '');
    return { old: old.from, next: next.from, on: terms.join(' and '), nextKey, sizes };
  }
  const [oldFrom, oldRowid] = numbered(db, old, 'old_copy');
  const [nextFrom, nextRowid] = numbered(db, next, 'next_copy');
  const rowids = { old: `o.${oldRowid}`, next: `n.${nextRowid}` };
  return {
    old: oldFrom,
    next: nextFrom,
    on: `${rowids.next} = ${rowids.old}`,
    nextKey: rowids.next,
    sizes,
    rowids,
  };
}

/**
 * The one pass over both versions that most tables need. Where it goes by rowid, `unmatched` is a
 * JSON list of the old rows that are gone or differ.
 */
function matchByKey(db: Database, join: Join, pairs: readonly ColumnPair[]) {
  const { old, next, on, nextKey, rowids, sizes } = join;
  const isChanged = anyDiffers(pairs);
  const fates = `select ${rowids?.old ?? 0} as id, case when ${nextKey} is null then 'deleted'
    when ${anyOverwritten(pairs)} then 'overwritten' end as fate
    from ${old} o left join ${next} n on ${on} where ${nextKey} is null or ${isChanged}`;
  // The offset keeps SQLite from merging the two queries: an aggregate takes only 2,000 columns.
  const { unmatched, ...numbers } = db.get(`
    select count(*) as differing,
      count(*) filter (where fate = 'deleted') as deleted,
      count(*) filter (where fate = 'overwritten') as overwritten,
      ${rowids ? 'json_group_array(id)' : "'[]'"} as unmatched
    from (${fates} limit -1 offset 0)`) as Row;
  const { differing = 0, deleted = 0, overwritten = 0 } = numbers as Record<string, number>;
  const before = sizes.old;
  const added = sizes.next - (before - deleted);
  const matching: Matching = {
    counts: { before, added, deleted, changed: differing - deleted, overwritten },
    deleted: `${old} o where not exists (select 1 from ${next} n where ${on})`,
    added: `${next} n where not exists (select 1 from ${old} o where ${on})`,
    changed: `${bothOf(join)} where ${isChanged}`,
  };
  return { matching, unmatched: String(unmatched) };
}

/** One text for a row's values, which no other values give. `quote` would stop at a NUL. */
const contentOf = (values: readonly string[]): string =>
  joined(
    values.map(
      (value) =>
        `iif(typeof(${value}) = 'text', octet_length(${value}) || ':' || ${value}, quote(${value})) || ','`,
    ),
    '||',
    "''",
  );

/**
 * VACUUM, and a migration that rebuilds a table, give rows new rowids. So equal rows cancel out
 * wherever they are, and only what is left goes by rowid. The working tables are on disk, and each
 * is read in the order of its key, since this build of SQLite sorts in memory.
 */
function matchByContent(
  db: Database,
  join: Required<Join>,
  pairs: readonly ColumnPair[],
  { matching, unmatched }: ReturnType<typeof matchByKey>,
): Matching {
  const { old, next, rowids } = join;
  type Source = [from: string, ...parameters: string[]];
  const gather = (name: string, content: string, rowid: string, sources: Source[]): void => {
    db.exec(`drop table if exists main.${name}_rows;
      create table main.${name}_rows(content, id, primary key(content, id)) without rowid`);
    for (const [from, ...parameters] of sources)
      db.run(`insert into main.${name}_rows select ${content}, ${rowid} from ${from}`, parameters);
  };
  const listed = (table: string, rowid: string): Source => [
    `json_each(?) list cross join ${table} on ${rowid} = list.value`,
    unmatched,
  ];
  gather('gone', contentOf(pairs.map(({ from }) => inOld(from))), rowids.old, [
    listed(`${old} o`, rowids.old),
  ]);
  // New rows mostly come after the last old one, and then need no search.
  const appended = `${next} n where ${rowids.next} > (select max(${rowids.old}) from ${old} o)`;
  const arrivals: Source[] = [
    listed(`${next} n`, rowids.next),
    [countOf(db, appended) === matching.counts.added ? appended : matching.added],
  ];
  const newContent = contentOf(pairs.map(({ to }) => inNext(to)));
  const hasMoved = arrivals.some(([from, ...parameters]) =>
    db.get(
      `select 1 from (select ${newContent} as content from ${from}) own
       where exists (select 1 from main.gone_rows where content = own.content) limit 1`,
      parameters,
    ),
  );
  if (!hasMoved) return matching;

  gather('came', newContent, rowids.next, arrivals);
  for (const [name, other] of [
    ['gone', 'came'],
    ['came', 'gone'],
  ])
    db.exec(`
      drop table if exists main.${name};
      drop table if exists main.copies;
      create table main.${name}(id integer primary key);
      create table main.copies(content primary key, copies) without rowid;
      insert into main.copies select content, count(*) from main.${other}_rows group by content;
      insert into main.${name} select id from
        (select *, row_number() over (partition by content) as copy from main.${name}_rows) own
      where copy > ifnull((select copies from main.copies where content = own.content), 0)`);

  const deleted = `${old} o where ${rowids.old} in main.gone and ${rowids.old} not in main.came`;
  const added = `${next} n where ${rowids.next} in main.came and ${rowids.next} not in main.gone`;
  const changed = `${bothOf(join)} where ${rowids.old} in main.gone and ${rowids.old} in main.came`;
  const inBoth = countOf(db, 'main.gone where id in main.came');
  const counts = {
    before: matching.counts.before,
    added: countOf(db, 'main.came') - inBoth,
    deleted: countOf(db, 'main.gone') - inBoth,
    changed: inBoth,
    overwritten: countOf(db, `${changed} and ${anyOverwritten(pairs)}`),
  };
  return { counts, deleted, added, changed };
}

export function matchRows(db: Database, join: Join, pairs: readonly ColumnPair[]): Matching {
  const first = matchByKey(db, join, pairs);
  const { added, deleted, changed } = first.matching.counts;
  const { rowids } = join;
  const mayHaveMoved = rowids && deleted + changed > 0 && added + changed > 0;
  return mayHaveMoved ? matchByContent(db, { ...join, rowids }, pairs, first) : first.matching;
}
