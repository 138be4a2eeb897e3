// Puts a sandbox's overview on the terminal.
import type { Change } from '../changes/model.js';
import type { Sandbox } from '../core/sandbox.js';
import { layoutNow, QUESTION } from '../review/menu.js';
import { overview } from '../review/overview/index.js';
import { type Scene, sceneOf } from '../review/scene.js';
import { paletteFor } from '../terminal/colour.js';
import { makeLegible, showLines, terminalSize } from '../terminal/terminal.js';
import type { Context } from './context.js';
import { lineFor } from './hints.js';

/** No question follows `whatif summary`, so it may take more than a screen. */
const SUMMARY_ROWS = 200;

export async function sceneFor(
  { given, reporter, signals, console }: Context,
  sandbox: Sandbox,
  changes: Change[],
): Promise<Scene> {
  const setting = {
    set: await sandbox.changes(),
    changes,
    cwd: sandbox.state.cwd,
    palette: paletteFor(given.color, true),
  };
  const scene = await sceneOf({
    ...setting,
    ...reporter,
    divert: (recipient) => signals.divert(recipient),
  });
  console.clear();
  return scene;
}

const listing = (context: Context, sandbox: Sandbox): string =>
  `${lineFor(context, sandbox, 'summary')} | less`;

export async function printOverview(
  context: Context,
  sandbox: Sandbox,
  changes: Change[],
): Promise<void> {
  const frame = {
    columns: process.stdout.columns || 80,
    rows: SUMMARY_ROWS,
    notes: [],
    listing: context.given['dry-run'] ? undefined : listing(context, sandbox),
  };
  context.console.print(await overview(await sceneFor(context, sandbox, changes), frame));
}

/** Leaves room for the question below it. */
export async function showOverview(
  context: Context,
  sandbox: Sandbox,
  scene: Scene,
  notes: readonly string[],
): Promise<void> {
  const { columns, rows } = terminalSize();
  const room = rows - 1 - (await layoutNow(scene)).fill(QUESTION).length;
  const lines = await overview(scene, {
    columns,
    rows: room,
    notes,
    listing: listing(context, sandbox),
  });
  await makeLegible(scene.palette.enabled);
  showLines(['', ...lines, '']);
}
