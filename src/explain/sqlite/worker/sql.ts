// A connection with the old version attached as `old`, and the new one as `next`. In all SQL of
// this folder, `o` is an old row and `n` a new one.
import type { Database, SQLiteValue } from 'node-sqlite3-wasm';

export type Side = 'old' | 'next';
export type Row = Record<string, SQLiteValue>;

export const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** SQLite ignores the case of names, but only of ASCII. */
export const folded = (name: string): string => name.replace(/[A-Z]+/g, (run) => run.toLowerCase());

export const countOf = (db: Database, from: string): number =>
  Number((db.get(`select count(*) as count from ${from}`) as Row).count);

export const hasAny = (db: Database, from: string): boolean =>
  db.get(`select 1 from ${from} limit 1`) !== null;

/**
 * A column's value as it is stored. Its type does not convert what it is compared with, and its
 * collation, which may ignore case or be known only to its program, is not used.
 */
export const valueOf = (alias: 'o' | 'n', column: string): string =>
  `(+${alias}.${quoted(column)} collate binary)`;

export const inOld = (column: string): string => valueOf('o', column);
export const inNext = (column: string): string => valueOf('n', column);

/** In halves, since SQLite limits the depth of an expression, and a table may be wide. */
export function joined(terms: readonly string[], operator: string, none: string): string {
  if (terms.length <= 1) return `(${terms[0] ?? none})`;
  const middle = terms.length >> 1;
  const halves = [terms.slice(0, middle), terms.slice(middle)];
  return `(${halves.map((half) => joined(half, operator, none)).join(` ${operator} `)})`;
}
