// A change set on disk: a first line about its directories, then a line for each change.
import { statSync } from 'node:fs';
import { forEachInList, writeList } from '../base/fs/json.js';
import { raw } from '../base/text/bytes.js';
import type { Change, ChangeSet } from '../tree/model.js';
import { type ChangeLine, fromLine, isLine, toLine } from '../tree/line.js';
import { checkListSize, DamagedFile } from './damage.js';
import { INODE, TIME } from './schemas.js';
import { FORMAT } from './format.js';
import { upgradeLine } from './migrate.js';
import * as v from 'valibot';

type Head = Pick<ChangeSet, 'times' | 'parents'>;

const HEAD = v.object({
  /** Formats 1 and 2 do not say. */
  format: v.optional(v.number()),
  times: v.array(v.object({ path: v.string(), expect: TIME, set: TIME })),
  parents: v.optional(v.array(v.tuple([v.string(), INODE]))),
});

function* linesOf(changes: readonly Change[]): Generator<ChangeLine> {
  for (const change of changes) yield toLine(change);
}

/** Gives the size of the file. */
export async function writeChanges(
  path: string,
  batches: Iterable<readonly Change[]> | AsyncIterable<readonly Change[]>,
  times: Head['times'],
  parents?: Head['parents'],
): Promise<number> {
  await writeList(path, [{ format: FORMAT, times, parents }]);
  for await (const changes of batches) await writeList(path, linesOf(changes), 'a');
  return statSync(raw(path)).size;
}

/**
 * `count` is how many changes it must hold, if that is known. Throws DamagedFile if it is not as it
 * was written.
 */
export async function readChanges(
  path: string,
  directory: string,
  count?: number,
): Promise<ChangeSet> {
  checkListSize(path, undefined);
  const garbled = new DamagedFile('its list of changes is garbled');

  const changes: Change[] = [];
  let head: v.InferOutput<typeof HEAD> | undefined;
  try {
    await forEachInList(path, (value) => {
      if (head && isLine(value)) changes.push(fromLine(upgradeLine(value, head.format)));
      else if (!head && v.is(HEAD, value)) head = value;
      else throw garbled;
    });
  } catch (error) {
    throw error instanceof SyntaxError ? garbled : error;
  }
  if (!head || changes.length !== (count ?? changes.length))
    throw new DamagedFile('its list of changes is cut short');
  return { directory, changes, times: head.times, parents: head.parents };
}
