// Records which version each file is that an undo has put back. It has a new ctime, or is a copy.
// Without this note it would be a conflict for the undo of an earlier commit, and for the commit of
// a kept sandbox.
import { chunks } from '../base/chunks.js';
import { identityOf, noteRestored, type Restoration } from '../conflict/restorations.js';
import type { WithAfter } from '../tree/model.js';
import { isAsPlaced } from '../base/fs/clock.js';
import { statWherePossible } from '../base/fs/stat-possible.js';
import { isMine } from '../base/platform/user.js';
import { Store } from '../store/home.js';
import type { Plan } from './plan/model.js';

const NOTES_A_FILE = 16_384;

/** Call when the steps of an undo are done. */
export async function noteReturned(store: Store, { set, arrivals, copies }: Plan): Promise<void> {
  const returned: WithAfter[] = [
    ...arrivals.map(({ change }) => change),
    ...copies.map(({ change }) => change),
    ...set.changes.filter((change) => change.kind === 'metadata'),
  ];
  for (const batch of chunks(returned, NOTES_A_FILE)) {
    const restorations: Restoration[] = [];
    await statWherePossible(
      batch,
      ({ path }) => path,
      ({ after }, now) => {
        // Somebody may have edited it already.
        const isThatVersion = isAsPlaced(now, after) || !isMine(after);
        if (isThatVersion && identityOf(now) !== identityOf(after))
          restorations.push([identityOf(now), identityOf(after)]);
      },
    );
    await noteRestored(store.at('restored'), restorations);
  }
}
