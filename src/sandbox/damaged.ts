// Finds and removes what the store holds and cannot use: damaged sandboxes and undo records, and
// commits that cannot be set right.
import { rmSync } from 'node:fs';
import type { Reporter } from '../base/progress.js';
import { giveUp } from '../commit/journal/give-up.js';
import { perform } from '../base/fs/batch.js';
import { damagedSandboxes, directoriesMeantBy, isInStore } from '../store/catalog.js';
import type { Damaged } from '../store/damage.js';
import { Store } from '../store/home.js';
import { readHistory, removeRecords } from '../store/records.js';
import { raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';
import { sandboxRemoval } from './stored-sandbox.js';

/** The newest first. */
export function findDamaged(store: Store): Damaged[] {
  const damaged = [...damagedSandboxes(store), ...readHistory(store, true).damaged];
  return damaged.sort((a, b) => b.time - a.time);
}

export async function removeDamaged(
  store: Store,
  { kind, label, directory }: Damaged,
): Promise<void> {
  if (kind === 'commit') return removeRecords(store, [label]);
  await perform(sandboxRemoval(store, directory).map((path) => ['remove', path]));
  if (!isInStore(store, directory)) rmSync(raw(store.at('elsewhere', label)), { force: true });
}

/** What `whatif discard REFERENCE` would remove, if that is no sandbox which can be opened. */
export interface Unusable {
  /** "the damaged sandbox box" */
  description: string;
  /** Gives a sentence about what stays, if anything does. */
  discard(): Promise<string | undefined>;
}

export function findUnusable(
  store: Store,
  reference: string,
  cwd: string,
  reporter: Reporter,
): Unusable | undefined {
  if (store.list('pending').includes(reference)) {
    return {
      description: `the interrupted commit ${reference}`,
      async discard() {
        const place = await giveUp(store, reference, reporter);
        if (place === undefined) return 'It could be set right after all, and has been.';
        return `Its files may be half old and half new. The old versions and the journal are in ${quotePath(place)}.`;
      },
    };
  }
  const directories = directoriesMeantBy(store, reference, cwd);
  const isMeant = ({ kind, label, directory }: Damaged): boolean =>
    kind === 'commit' ? label === reference : directories.includes(directory);
  const damaged = findDamaged(store).find((item) => isMeant(item) && !item.refusal);
  if (!damaged) return undefined;
  return {
    description: `the damaged ${damaged.kind} ${damaged.label}`,
    discard: () => removeDamaged(store, damaged).then(() => undefined),
  };
}
