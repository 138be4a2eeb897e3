// `whatif discard ID` for a commit that was cut off, and cannot be set right.
import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from '../../base/errors.js';
import type { Reporter } from '../../base/progress.js';
import type { Store } from '../../store/home.js';
import { raw } from '../../base/text/bytes.js';
import { Journal } from './journal.js';
import { exclusively } from './recover.js';
import { findInSlots, rescue, rescueDirectory } from './rescue.js';

/** Leaves the host as it is. Gives the directory to which the journal and its old versions went. */
export function giveUp(store: Store, id: string, reporter: Reporter): Promise<string | undefined> {
  return exclusively(store, { ...reporter, notice: undefined }, async () => {
    const journal = new Journal(store, id);
    if (!existsSync(raw(journal.directory))) return undefined;
    try {
      await rescue(journal, 'old', await findInSlots(await journal.steps()));
    } catch (error) {
      reporter.notice?.(
        `its old versions could not be put under their own names: ${describe(error)}`,
      );
    }
    const place = rescueDirectory(journal);
    mkdirSync(raw(place), { recursive: true, mode: 0o700 });
    renameSync(raw(journal.directory), raw(join(place, 'journal')));
    return place;
  });
}
