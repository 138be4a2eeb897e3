// A comparison in words, the worst first, and what each part means for the impact. Names and
// numbers only: a row's values are shown in the diff alone.
import { groupBy } from '../../base/lists.js';
import { counted, formatNumber } from '../../base/text/units.js';
import { type Assessment, IMPACTS } from '../impact/levels.js';
import type { Comparison, DatabaseDifference, TableDifference } from './model.js';

const DATABASE_VERDICTS = {
  deleted: { impact: 'high', kind: 'loss', reason: 'deletes data from a database' },
  overwritten: { impact: 'high', kind: 'loss', reason: 'overwrites many rows of a database' },
  unreadable: { impact: 'high', kind: 'loss', reason: 'database that cannot be compared' },
  altered: { impact: 'medium', reason: 'alters a database' },
  intact: { impact: 'low', reason: 'the database loses nothing' },
} as const;

const { deleted, overwritten, unreadable, altered, intact } = DATABASE_VERDICTS;

/** To overwrite so many rows, or most of a table, is a loss and no longer an edit. */
const MANY_ROWS = 10;

export interface Statement {
  text: string;
  verdict: Assessment;
  /** The details, the worst first. */
  lines: string[];
  /** How many rows are hit. A lost value counts for a tenth of one. */
  loss: number;
}

const rank = ({ impact }: Assessment): number => IMPACTS.indexOf(impact);
const worstFirst = (statements: Statement[]): Statement[] =>
  statements.sort((a, b) => rank(b.verdict) - rank(a.verdict) || b.loss - a.loss);

const plain = (text: string, verdict: Assessment, lines: string[] = []): Statement => ({
  text,
  verdict,
  lines,
  loss: 0,
});

/** Each loss is a statement of its own, and one more has all else. */
function aboutKept(table: TableDifference): Statement[] {
  const { name, renamedFrom, rows, columns, isRedefined } = table;
  const losses: Statement[] = [];
  const lose = (text: string, verdict: Assessment, loss: number): number =>
    losses.push({ text, verdict, lines: [], loss });
  const details: Statement[] = [];
  const add = (text: string, verdict: Assessment): number => details.push(plain(text, verdict));
  const outOfAll = (count: number): string =>
    `${formatNumber(count)} of ${counted(rows.before, 'row')}`;

  if (rows.deleted > 0)
    lose(`${outOfAll(rows.deleted)} deleted from ${name}`, deleted, rows.deleted);
  for (const { name: column, values } of columns.dropped) {
    if (values === 0) add(`empty column ${column} dropped`, altered);
    else
      lose(
        `column ${name}.${column} dropped, with ${counted(values, 'value')}`,
        deleted,
        values / 10,
      );
  }
  if (rows.overwritten >= MANY_ROWS || rows.overwritten > Math.max(1, rows.before / 2))
    lose(`${outOfAll(rows.changed)} changed in ${name}`, overwritten, rows.overwritten);
  else if (rows.changed > 0)
    add(`${counted(rows.changed, 'row')} changed`, rows.overwritten > 0 ? altered : intact);
  if (renamedFrom !== undefined) add(`renamed from ${renamedFrom}`, altered);
  for (const { from, to } of columns.renamed) add(`column ${from} renamed to ${to}`, altered);
  for (const { name: column, from, to } of columns.retyped)
    add(`column ${column} ${from || 'untyped'} -> ${to || 'untyped'}`, altered);
  if (isRedefined) add('definition changed', altered);
  for (const column of columns.added) add(`column ${column} added`, intact);
  if (rows.added > 0) add(`${counted(rows.added, 'row')} added`, intact);

  const [worst] = worstFirst(details);
  const lines = details.map(({ text }) => text);
  return worst ? [...losses, plain(`table ${name}`, worst.verdict, lines)] : losses;
}

function aboutWhole(all: readonly TableDifference[], fate: 'added' | 'dropped'): Statement[] {
  const sizeOf = ({ rows }: TableDifference): number => rows.added + rows.deleted;
  const tables = all.filter((table) => table.fate === fate).sort((a, b) => sizeOf(b) - sizeOf(a));
  if (tables.length === 0) return [];
  return [
    {
      text: `${counted(tables.length, 'table')} ${fate}`,
      verdict: fate === 'added' ? intact : deleted,
      lines: tables.map((table) => `${table.name} (${counted(sizeOf(table), 'row')})`),
      loss: tables.reduce((sum, { rows }) => sum + rows.deleted, 0),
    },
  ];
}

function aboutSchema({ objects, userVersion }: DatabaseDifference): Statement[] {
  const groups = groupBy(objects, ({ type, fate }) => `${type} ${fate}`);
  const statements = [...groups.values()].flatMap((group) =>
    group.slice(0, 1).map(({ type, fate }) =>
      plain(
        `${counted(group.length, type, type === 'index' ? 'indexes' : undefined)} ${fate}`,
        fate === 'added' && type !== 'trigger' ? intact : altered,
        group.map(({ name }) => name),
      ),
    ),
  );
  if (!userVersion) return statements;
  return [...statements, plain(`user_version ${userVersion.from} -> ${userVersion.to}`, intact)];
}

/** There is at least one. */
export function statementsOn(comparison: Comparison): Statement[] {
  if ('problem' in comparison) return [plain(`not compared: ${comparison.problem}`, unreadable)];
  const { tables } = comparison;
  const statements = [
    ...aboutWhole(tables, 'dropped'),
    ...tables.filter(({ fate }) => fate === 'kept').flatMap(aboutKept),
    ...aboutWhole(tables, 'added'),
    ...aboutSchema(comparison),
  ];
  return statements.length > 0
    ? worstFirst(statements)
    : [plain('no table or row differs', intact)];
}

export const verdictOn = (comparison: Comparison): Assessment =>
  statementsOn(comparison)[0]?.verdict ?? intact;
