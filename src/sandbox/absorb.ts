// -L: copies the changes of other sandboxes into one, beneath its own.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { copySources } from '../changes/copies.js';
import { type ChangeSet, compareChanges } from '../changes/model.js';
import { findMoves } from '../changes/moves.js';
import { stack } from '../changes/stack.js';
import { runName, type SandboxState } from '../store/state.js';
import { raw } from '../system/bytes.js';
import type { Pace } from '../system/pace.js';
import type { Ledger } from './ledger.js';

const versionOf = ({ id, revision }: SandboxState): string => `${id}:${revision}`;

/** The highest layer comes first. Call with the lock of each. */
export async function absorb(ledger: Ledger, layers: readonly Ledger[], pace: Pace): Promise<void> {
  const { state, directory } = ledger;
  const fresh = layers.filter((layer) => !state.layers.includes(versionOf(layer.state)));
  if (fresh.length === 0) return;
  const sets: ChangeSet[] = [];
  for (const each of [ledger, ...fresh]) sets.push(await each.changes());

  await ledger.tidy();
  const run = state.run + 1;
  mkdirSync(raw(join(directory, runName(run))), 0o700);
  const set = await copySources(
    { directory, changes: await stack(sets), times: [] },
    directory,
    runName(run),
    pace,
  );
  const gather = (key: 'hidden' | 'shared' | 'connections'): string[] => [
    ...new Set([ledger, ...fresh].flatMap((each) => each.state[key])),
  ];
  const inherited = {
    hidden: gather('hidden'),
    shared: gather('shared'),
    connections: gather('connections'),
  };
  const changes = (await findMoves(set)).sort(compareChanges);
  await ledger.save(
    { ...set, changes },
    {
      ...state,
      ...inherited,
      run,
      layers: [...state.layers, ...fresh.map((layer) => versionOf(layer.state))],
    },
  );
  await ledger.tidy();
}
