// `whatif list`: the kept sandboxes, the commits that can be undone or redone and the kept clones,
// each with the latest first. With a sandbox, its checkpoints.
import { listKeptClones } from '../../backends/clone/kept/catalog.js';
import { describe } from '../../base/errors.js';
import { isWithin, rebase } from '../../base/paths.js';
import { recover } from '../../commit/journal/recover.js';
import { findDamaged } from '../../sandbox/damaged.js';
import { Sandbox } from '../../sandbox/sandbox.js';
import { homeDirectory } from '../../base/platform/user.js';
import { type Kept, keptSandboxes, labelOf } from '../../store/catalog.js';
import type { Damaged } from '../../store/damage.js';
import type { Store } from '../../store/home.js';
import { holderOf } from '../../store/lock.js';
import { commitIdOf, isUndone } from '../../store/log.js';
import { listRecords, type UndoRecord } from '../../store/records.js';
import { lockDirectory } from '../../store/state.js';
import { sandboxSize } from '../../store/timeline.js';
import { quotePath, visible } from '../../base/text/quote.js';
import { formatAge, formatNumber, formatSize } from '../../base/text/units.js';
import type { Context, Handler } from '../context.js';
import { whatifLine } from '../hints.js';
import { commandText } from '../reports.js';
import { table } from '../table.js';
import { printCheckpoints } from '../timeline.js';

/** One sandbox or commit. --json prints these fields. */
interface ListItem {
  id: string;
  path?: string;
  time: number;
  cwd: string;
  command: string[];
  changes: number;
  /** Of the new versions, as in the review. A sandbox's checkpoints count too. */
  size: number;
  /** For a commit, the space that the old versions hold until it expires. */
  held?: number;
  /** Shown in place of the number of changes, where that is not known. */
  status?: string | undefined;
}

/** One kept clone. --json prints these fields. */
interface CloneItem {
  id: string;
  path: string;
  time: number;
  scope: string;
  size: number;
}

const SANDBOX_HEADINGS = ['SANDBOX', 'AGE', 'CHANGES', 'SIZE', 'IN', 'COMMAND'];
const COMMIT_HEADINGS = ['COMMIT', 'AGE', 'CHANGES', 'SIZE', 'HELD', 'IN', 'COMMAND'];
const UNDONE_HEADINGS = COMMIT_HEADINGS.with(0, 'UNDONE');
const CLONE_HEADINGS = ['CLONE', 'AGE', 'SIZE', 'OF'];
const LONGEST_COMMAND = 60;

function statusOf({ state, directory }: Kept): string | undefined {
  if (!state.running) return undefined;
  return holderOf(lockDirectory(directory)) === undefined ? 'cut off' : 'running';
}

/** With what an editor has saved in its frozen project. One that fails must not hide the others. */
async function upToDate({ store, reporter }: Context, kept: Kept): Promise<Kept> {
  if (!kept.state.frozen || kept.state.running) return kept;
  const sandbox = new Sandbox(store, kept, reporter);
  try {
    await sandbox.stream();
  } catch (error) {
    reporter.notice?.(`the sandbox ${sandbox.label} may have further changes: ${describe(error)}`);
  }
  return { ...kept, state: sandbox.state };
}

async function sandboxItems(context: Context): Promise<ListItem[]> {
  const items: ListItem[] = [];
  for (const found of keptSandboxes(context.store).reverse()) {
    const kept = await upToDate(context, found);
    const { time, cwd, command, count } = kept.state;
    items.push({
      id: labelOf(context.store, kept),
      path: kept.directory,
      time,
      cwd,
      command,
      changes: count,
      size: sandboxSize(kept.state),
      status: statusOf(kept),
    });
  }
  return items;
}

function commitItem(record: UndoRecord): ListItem {
  const { time, cwd, command, count, bytes, written = bytes } = record;
  // What the commit wrote is what its undo holds.
  const size = isUndone(record) ? bytes : written;
  return { id: commitIdOf(record), time, cwd, command, changes: count, size, held: bytes };
}

function cloneItems(store: Store): CloneItem[] {
  return listKeptClones(store).map(({ id, directory, time, scope, bytes }) => ({
    id,
    path: directory,
    time,
    scope,
    size: bytes,
  }));
}

function withTilde(path: string): string {
  const home = homeDirectory();
  return home.length > 1 && isWithin(path, home) ? rebase(path, home, '~') : path;
}

function cellsOf({ id, time, cwd, command, changes, size, held, status }: ListItem): string[] {
  const line = commandText(command);
  return [
    id,
    formatAge(Date.now() - time),
    status ?? formatNumber(changes),
    formatSize(size),
    ...(held === undefined ? [] : [formatSize(held)]),
    quotePath(withTilde(cwd)),
    line.length > LONGEST_COMMAND ? `${line.slice(0, LONGEST_COMMAND - 3)}...` : line,
  ];
}

function cellsOfClone({ id, time, size, scope }: CloneItem): string[] {
  return [id, formatAge(Date.now() - time), formatSize(size), quotePath(withTilde(scope))];
}

const forJson = (items: readonly { time: number }[]): object[] =>
  items.map((item) => ({ ...item, time: new Date(item.time).toISOString() }));

function damageLine({ kind, label, reason, refusal }: Damaged): string {
  if (refusal) return `The ${kind} ${visible(label)} cannot be read: ${visible(reason)}.`;
  const remove = whatifLine('discard', visible(label));
  return `The ${kind} ${visible(label)} is damaged: ${visible(reason)}. To remove it: ${remove}`;
}

function damageForJson({ kind, label, directory, time, reason }: Damaged): object {
  return { kind, id: label, path: directory, time: new Date(time).toISOString(), reason };
}

async function listCheckpoints(context: Context): Promise<number> {
  const sandbox = await context.sandbox();
  const { label, directory, isRunning } = sandbox;
  printCheckpoints(context, { label, directory, isRunning, timeline: sandbox.timeline() });
  return 0;
}

export const list: Handler = async (context) => {
  const own = await context.ownSandbox('to look');
  if (own) {
    printCheckpoints(context, { ...(await own.describe()), isRunning: true });
    return 0;
  }
  if (context.operands.length > 0) return listCheckpoints(context);
  const { store, given, console, reporter } = context;
  await recover(store, reporter);
  const sandboxes = await sandboxItems(context);
  const records = listRecords(store)
    .filter(({ undoable }) => undoable)
    .reverse();
  const commits = records.filter((record) => !isUndone(record)).map(commitItem);
  const undone = records.filter(isUndone).map(commitItem);
  const clones = cloneItems(store);
  const damaged = findDamaged(store);
  if (given.json) {
    const lists = {
      sandboxes: forJson(sandboxes),
      commits: forJson(commits),
      undone: forJson(undone),
      clones: forJson(clones),
      damaged: damaged.map(damageForJson),
    };
    console.print([JSON.stringify({ version: 1, ...lists })]);
    return 0;
  }
  if (sandboxes.length + records.length + damaged.length === 0)
    console.say('No sandbox is kept, and there is no commit to undo.');
  const tables = [
    table(SANDBOX_HEADINGS, sandboxes.map(cellsOf)),
    table(COMMIT_HEADINGS, commits.map(cellsOf)),
    table(UNDONE_HEADINGS, undone.map(cellsOf)),
    table(CLONE_HEADINGS, clones.map(cellsOfClone)),
    damaged.map(damageLine),
  ].filter((lines) => lines.length > 0);
  if (tables.length > 0) console.print(tables.flatMap((lines) => ['', ...lines]).slice(1));
  return 0;
};
