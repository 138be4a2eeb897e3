// `summary` and `diff` for a command in the sandbox. It can see neither the store nor the host's
// versions, so the whatif outside writes the text for it.
import { isAbsolute, resolve } from 'node:path';
import { paletteFor } from '../../base/terminal/colour.js';
import { encode } from '../../base/text/bytes.js';
import { filtered, mapped } from '../../base/stream.js';
import type { LiveView } from '../../backends/live-view.js';
import { unifiedDiff } from '../../explain/diff/unified.js';
import { compileFilters } from '../../tree/filters.js';
import type { Change } from '../../tree/model.js';
import { collect, spoolPlaceOf, type StreamedSet } from '../../tree/stream.js';
import { atPaths, type Choice, partition } from '../../tree/select.js';
import { listChanges, reportOn } from '../report.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { paintedDiff } from '../../explain/diff/paint.js';
import { summaryJson, summaryLines } from '../summary.js';
import type { ShowRequest } from './protocol.js';

/**
 * The paths are only compared, and never looked up: the command may name what is hidden from it.
 */
async function choiceOf({ filters, paths, cwd }: ShowRequest, view: LiveView): Promise<Choice> {
  const directory = isAbsolute(cwd) ? view.hostPathOf(cwd) : view.hostPathOf(view.command.cwd);
  const { wanted = () => true, unwanted } = await compileFilters(filters, directory);
  if (!paths) return { wanted, unwanted };
  const isNamed = atPaths(paths.map((path) => view.hostPathOf(resolve(directory, path))));
  return { wanted: (change) => wanted(change) && isNamed(change), unwanted };
}

const joined = (lines: Iterable<string>, ending: string): Buffer =>
  encode([...lines].map((line) => line + ending).join(''));

export interface Asker {
  stored: StoredSandbox;
  view: LiveView;
  /** As in `Controls`. */
  identity: readonly number[];
}

/**
 * Under --user, the command can replace a file that it cannot read. A diff would show it that file.
 */
function mayReadOldVersion({ before }: Change, [uid, ...groups]: readonly number[]): boolean {
  if (uid === undefined || uid === 0 || before?.type !== 'file' || before.uid === uid) return true;
  return (before.mode & (groups.includes(before.gid) ? 0o040 : 0o004)) !== 0;
}

/** Gives how many changes were chosen. */
export async function show(
  { stored: { directory, state }, view, identity }: Asker,
  set: StreamedSet,
  request: ShowRequest,
  write: (bytes: Buffer) => void,
): Promise<number> {
  const choice = await choiceOf(request, view);
  const changes = partition(set, choice).chosen;
  if (request.form === 'diff') {
    const options = { ...choice, cwd: state.cwd, palette: paletteFor('always', 1) };
    const readable = collect(
      filtered(changes, (change) => mayReadOldVersion(change, identity)),
      spoolPlaceOf(set),
    );
    const parts = (request.isColoured ? paintedDiff : unifiedDiff)(set, readable, options);
    for await (const part of parts) write(typeof part === 'string' ? encode(part) : part);
  } else if (request.form === 'json') {
    const { listed, impactOf } = await reportOn(set, changes, state.cwd);
    write(joined(summaryJson({ directory, state }, listed, impactOf), '\n'));
  } else {
    const listed = await listChanges({ directory, changes });
    const paths = mapped(listed, ({ path }) => path);
    write(request.form === 'paths' ? joined(paths, '\0') : joined(summaryLines(listed), '\n'));
  }
  return changes.length;
}
