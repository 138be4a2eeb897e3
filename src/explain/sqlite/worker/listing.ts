// The rows that differ, as lines of a diff: -id=3, name='Ada'
import type { Database, SQLiteValue } from 'node-sqlite3-wasm';
import { counted } from '../../../base/text/units.js';
import type { RowLine } from '../model.js';
import type { ColumnPair } from './match.js';
import { inNext, inOld, quoted, type Row } from './sql.js';

/** Of one kind in one table, and in a whole database. */
const MOST_ROWS = 10_000;
const MOST_CHARACTERS = 32e6;
/** In a brief diff, so many stand for a long list. */
const FEW_ROWS = 4;
/** In bytes. Of a longer value, only this much is shown, with its size. */
const LONGEST_TEXT = 2000;
const LONGEST_BLOB = 32;

/** A quote also keeps a line from looking like a diff's "---" or "@@ -". */
const nameOf = (name: string): string => (/^\w+$/.test(name) ? name : quoted(name));

/** SQL for a value as SQL would spell it. `quote` stops at a NUL, so such a text shows as bytes. */
const literal = (value: string): string => `case
  when typeof(${value}) = 'blob' and octet_length(${value}) > ${LONGEST_BLOB}
    then quote(substr(${value}, 1, ${LONGEST_BLOB})) || '... (' || octet_length(${value}) || ' bytes)'
  when typeof(${value}) = 'text' and octet_length(${value}) > ${LONGEST_TEXT}
    then quote(substr(${value}, 1, ${LONGEST_TEXT})) || '... (' || octet_length(${value}) || ' bytes)'
  when typeof(${value}) = 'text' and instr(cast(${value} as blob), x'00')
    then quote(cast(${value} as blob))
  else quote(${value}) end`;

/** A line that each row gives, with SQL for the value of each column, which is NULL to leave it out. */
interface LineForm {
  role: 'added' | 'removed';
  columns: [name: string, value: string][];
}

export class Listing {
  readonly lines: RowLine[] = [];
  #characters = 0;

  constructor(
    private readonly db: Database,
    private readonly isBrief: boolean,
  ) {}

  /** Whole rows of one version. `from` and `count` are those of a `Matching`. */
  rows(
    title: string,
    role: LineForm['role'],
    names: readonly string[],
    from: string,
    count: number,
  ) {
    const place = role === 'added' ? inNext : inOld;
    const columns = names.map((name): [string, string] => [name, literal(place(name))]);
    this.#list(title, [{ role, columns }], from, count);
  }

  /** Two lines a row, with the columns that differ, and those that tell which row it is. */
  changes(
    title: string,
    pairs: readonly ColumnPair[],
    key: readonly string[],
    from: string,
    count: number,
  ): void {
    const shown = (pair: ColumnPair, value: string): string =>
      key.length === 0 || key.includes(pair.to)
        ? literal(value)
        : `iif(${inOld(pair.from)} is not ${inNext(pair.to)}, ${literal(value)}, null)`;
    const forms: LineForm[] = [
      { role: 'removed', columns: pairs.map((pair) => [pair.from, shown(pair, inOld(pair.from))]) },
      { role: 'added', columns: pairs.map((pair) => [pair.to, shown(pair, inNext(pair.to))]) },
    ];
    this.#list(title, forms, from, count);
  }

  #add(role: RowLine['role'], text: string): void {
    this.#characters += text.length;
    this.lines.push({ role, text: text.replaceAll('\n', '\\n').replaceAll('\r', '\\r') });
  }

  #list(table: string, forms: readonly LineForm[], from: string, count: number): void {
    if (count === 0) return;
    this.#add('range', `@@ ${table} @@`);
    // A query for each form, since one has room for only as many columns as a table.
    const statements = forms.map(({ columns }) => {
      const terms = columns.map(([, value], index) => `${value} as c${index}`);
      return this.db.prepare(`select ${terms.join(', ')} from ${from}`);
    });
    const readers = statements.map((statement) => statement.iterate());
    const isAbridged = this.isBrief && count > 2 * FEW_ROWS;
    const most = Math.min(count, isAbridged ? FEW_ROWS : MOST_ROWS);
    let shown = 0;
    try {
      for (; shown < most && this.#characters < MOST_CHARACTERS; shown++) {
        forms.forEach(({ role, columns }, index) => {
          const values: SQLiteValue[] = Object.values(readers[index]?.next().value as Row);
          const fields = columns.flatMap(([name], at) =>
            values[at] === null ? [] : `${nameOf(name)}=${String(values[at])}`,
          );
          this.#add(role, (role === 'added' ? '+' : '-') + fields.join(', '));
        });
      }
    } finally {
      for (const statement of statements) statement.finalize();
    }
    const hint = isAbridged ? ', which the diff shows if you name the file after "--"' : '';
    if (shown < count) this.#add('remark', `\\ and ${counted(count - shown, 'more row')}${hint}`);
  }
}

/** "users: 3 rows deleted" */
export const titleOf = (table: string, what: string): string => `${nameOf(table)}: ${what}`;
