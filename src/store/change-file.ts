// A change set on disk: a line with the directory times, then a line for each change.
import type { Change, ChangeSet, DirectoryTime } from '../changes/model.js';
import { readList, writeList } from '../system/json.js';

type Chunks = Iterable<readonly Change[]> | AsyncIterable<readonly Change[]>;

export async function writeChanges(path: string, chunks: Chunks, times: readonly DirectoryTime[]): Promise<void> {
  await writeList(path, [{ times }]);
  for await (const changes of chunks) await writeList(path, changes, 'a');
}

export async function readChanges(path: string, directory: string): Promise<ChangeSet> {
  const changes = await readList<Change>(path);
  const { times } = changes.shift() as unknown as { times: DirectoryTime[] };
  return { directory, changes, times };
}
