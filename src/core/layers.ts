// -L: copies the changes of other sandboxes into one, beneath its own.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { ProgressMonitor } from '../base/progress.js';
import { copySources } from '../changes/copies.js';
import { type ChangeSet, compareChanges } from '../changes/model.js';
import { findMoves } from '../changes/moves.js';
import { stack } from '../changes/stack.js';
import { runName, type SandboxState } from '../store/state.js';
import { raw } from '../text/bytes.js';
import type { StoredSandbox } from './stored-sandbox.js';

const versionOf = ({ id, revision }: SandboxState): string => `${id}:${revision}`;

/** The highest layer comes first. Call with the lock of each. */
export async function absorb(
  stored: StoredSandbox,
  layers: readonly StoredSandbox[],
  monitor: ProgressMonitor,
): Promise<void> {
  const { state, directory } = stored;
  const fresh = layers.filter((layer) => !state.layers.includes(versionOf(layer.state)));
  if (fresh.length === 0) return;
  const sets: ChangeSet[] = [];
  for (const each of [stored, ...fresh]) sets.push(await each.changes());

  await stored.tidy();
  const run = state.run + 1;
  mkdirSync(raw(join(directory, runName(run))), 0o700);
  const set = await copySources(
    { directory, changes: await stack(sets), times: [] },
    directory,
    runName(run),
    monitor,
  );
  const gather = (key: 'hidden' | 'shared' | 'connections'): string[] => [
    ...new Set([stored, ...fresh].flatMap((each) => each.state[key])),
  ];
  const inherited = {
    hidden: gather('hidden'),
    shared: gather('shared'),
    connections: gather('connections'),
  };
  const changes = (await findMoves(set)).sort(compareChanges);
  await stored.save(
    { ...set, changes },
    {
      ...state,
      ...inherited,
      run,
      layers: [...state.layers, ...fresh.map((layer) => versionOf(layer.state))],
    },
  );
  await stored.tidy();
}
