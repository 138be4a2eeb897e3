// Turns a caller's selection of changes into a choice, as the command's filters and paths give one.
import { forEachYielding } from '../base/progress.js';
import { compileFilters } from '../tree/filters.js';
import type { Change } from '../tree/model.js';
import type { Changes } from '../tree/stream.js';
import { narrowTo } from '../tree/named.js';
import type { Choice } from '../tree/select.js';
import { decode } from '../base/text/bytes.js';
import type { Change as PublicChange, Selection } from './types.js';

/** A change's `path` has lost the bytes that are not UTF-8. Its `pathBase64` has them. */
function exactPath(item: string | PublicChange): string {
  if (typeof item === 'string') return item;
  if (item.pathBase64 === undefined) return item.path;
  return decode(Buffer.from(item.pathBase64, 'base64'));
}

/** Globs are slow, and `select` cannot pause. So they are matched beforehand, with pauses. */
async function matchedAhead(test: Choice['wanted'], changes: Changes): Promise<Choice['wanted']> {
  if (!test) return undefined;
  const answers = new Map<Change, boolean>();
  await forEachYielding(changes, (change) => answers.set(change, test(change)));
  return (change) => answers.get(change) ?? test(change);
}

export async function choiceOf(
  { paths, only, ignore }: Selection,
  changes: Changes,
  cwd: string,
): Promise<Choice> {
  // A list that came out empty must not mean everything.
  if (only?.length === 0) return { wanted: () => false };
  const { wanted, unwanted } = await compileFilters({ only, ignore }, cwd);
  const filters = {
    wanted: await matchedAhead(wanted, changes),
    unwanted: await matchedAhead(unwanted, changes),
  };
  return paths ? narrowTo(paths.map(exactPath), cwd, changes, filters) : filters;
}
