import { isWithin, rebase } from '../../base/paths.js';
import { recover } from '../../commit/journal/recover.js';
import { homeDirectory } from '../../platform/user.js';
import { keptSandboxes, labelOf } from '../../store/catalog.js';
import { holderOf } from '../../store/lock.js';
import { listRecords } from '../../store/records.js';
import { lockDirectory } from '../../store/state.js';
import { quotePath } from '../../text/quote.js';
import { formatAge, formatNumber, formatSize } from '../../text/units.js';
import type { Handler } from '../context.js';
import { commandText } from '../reports.js';

interface Item {
  id: string;
  time: number;
  cwd: string;
  command: string[];
  changes: number;
  size: number;
  status?: string | undefined;
}

const LONGEST_COMMAND = 60;

function table(title: string, items: readonly Item[]): string[] {
  if (items.length === 0) return [];
  const home = homeDirectory();
  const rows = items.map(({ id, time, cwd, command, changes, size, status }) => {
    const text = commandText(command);
    const place = quotePath(home.length > 1 && isWithin(cwd, home) ? rebase(cwd, home, '~') : cwd);
    return [
      id,
      formatAge(Date.now() - time),
      status ?? formatNumber(changes),
      formatSize(size),
      place,
      text.length > LONGEST_COMMAND ? `${text.slice(0, LONGEST_COMMAND - 3)}...` : text,
    ];
  });
  rows.unshift([title, 'AGE', 'CHANGES', 'SIZE', 'IN', 'COMMAND']);
  const widths = [0, 1, 2, 3, 4].map((column) =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0)),
  );
  return rows.map((row) =>
    row
      .map((cell, column) =>
        column >= 1 && column <= 3
          ? cell.padStart(widths[column] ?? 0)
          : cell.padEnd(widths[column] ?? 0),
      )
      .join('  '),
  );
}

export const list: Handler = async ({ store, given, console, reporter }) => {
  await recover(store, reporter);
  const sandboxes = keptSandboxes(store)
    .reverse()
    .map((kept) => {
      const { time, cwd, command, count, bytes, running } = kept.state;
      const status =
        running && (holderOf(lockDirectory(kept.directory)) === undefined ? 'cut off' : 'running');
      return {
        id: labelOf(store, kept),
        path: kept.directory,
        time,
        cwd,
        command,
        changes: count,
        size: bytes,
        status,
      };
    });
  const commits = listRecords(store)
    .reverse()
    .filter(({ undoable }) => undoable)
    .map(({ id, kind, time, cwd, command, count, bytes }) => ({
      id,
      time,
      cwd,
      command: kind === 'undo' ? ['whatif', 'undo', '--force'] : command,
      changes: count,
      size: bytes,
    }));

  const dated = (item: Item): object => ({ ...item, time: new Date(item.time).toISOString() });
  if (given.json)
    console.print([
      JSON.stringify({ version: 1, sandboxes: sandboxes.map(dated), commits: commits.map(dated) }),
    ]);
  else if (sandboxes.length + commits.length === 0)
    console.say('No sandbox is kept, and there is no commit to undo.');
  else
    console.print([
      ...table('SANDBOX', sandboxes),
      ...(sandboxes.length > 0 && commits.length > 0 ? [''] : []),
      ...table('COMMIT', commits),
    ]);
  return 0;
};
