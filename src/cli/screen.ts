// Puts a sandbox's overview on the terminal.
import { isatty } from 'node:tty';
import { paletteFor } from '../base/terminal/colour.js';
import { makeLegible, showLines, terminalSize } from '../base/terminal/terminal.js';
import { alertsOf, type Subject } from '../sandbox/report.js';
import { layoutNow, questionFor } from '../review/menu.js';
import { overview, wholeReview } from '../review/overview/index.js';
import { page } from '../review/pager.js';
import { prepareReview, type Review } from '../review/review.js';
import type { Changes } from '../tree/stream.js';
import type { Context } from './context.js';
import { lineFor } from './hints.js';
import { branchLine, offeredBranch } from './reports.js';

/** No question follows `whatif summary`, so it may take more than a screen. */
const SUMMARY_ROWS = 200;

/** With `isAbridged`, it serves only the overview: see review/entries.ts. */
export async function reviewFor(
  { given, reporter, signals, console }: Context,
  sandbox: Subject,
  changes: Changes,
  isAbridged = false,
): Promise<Review> {
  const input = {
    set: await sandbox.stream(),
    isAbridged,
    changes,
    cwd: sandbox.state.cwd,
    palette: paletteFor(given.color, true),
  };
  const review = await prepareReview({
    ...input,
    ...reporter,
    divert: (recipient) => signals.divert(recipient),
    branch: offeredBranch(sandbox),
    // A dry run leaves no sandbox.
    branchLine: (conflicts) =>
      given['dry-run'] ? undefined : branchLine({ given }, sandbox, conflicts),
  });
  console.clear();
  return review;
}

const listing = (context: Context, sandbox: Subject): string =>
  `${lineFor(context, sandbox, 'summary')} | less`;

export async function printOverview(
  context: Context,
  sandbox: Subject,
  changes: Changes,
): Promise<void> {
  const frame = {
    columns: process.stdout.columns || 80,
    rows: SUMMARY_ROWS,
    visibleRows: (process.stdout.rows || 24) - 1,
    alerts: alertsOf(sandbox),
    notes: [],
    listing: context.given['dry-run'] ? undefined : listing(context, sandbox),
  };
  context.console.print(await overview(await reviewFor(context, sandbox, changes, true), frame));
}

/** With all the rows that it needs: through the pager on a terminal, and as text anywhere else. */
export async function printWholeReview(
  context: Context,
  sandbox: Subject,
  changes: Changes,
): Promise<void> {
  const { given, console, signals } = context;
  const review = await reviewFor(context, sandbox, changes, true);
  const lines = await wholeReview(
    sandbox,
    { ...review, palette: paletteFor(given.color, 1) },
    {
      columns: isatty(1) ? process.stdout.columns || 80 : undefined,
      listing: listing(context, sandbox),
    },
  );
  if (!isatty(1)) return console.print(lines);
  await page(() => [`${lines.join('\n')}\n`], {
    output: 1,
    divert: (recipient) => signals.divert(recipient),
  });
}

/** Leaves room for the question below it. */
export async function showOverview(
  context: Context,
  sandbox: Subject,
  review: Review,
  notes: readonly string[],
  failure: string | undefined,
): Promise<void> {
  const { columns, rows } = terminalSize();
  const room = rows - 1 - (await layoutNow(review)).fill(questionFor(review)).length;
  const lines = await overview(review, {
    columns,
    rows: room,
    alerts: [...(failure ? [failure] : []), ...alertsOf(sandbox)],
    notes,
    listing: listing(context, sandbox),
  });
  await makeLegible(review.palette.enabled);
  showLines(['', ...lines, '']);
}
