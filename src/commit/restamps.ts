// Keeps a commit from causing false conflicts. It gives some host files a new stamp (inode and
// ctime), though they are versions that a sandbox or an earlier commit knows by the old one:
// - All names of a file share one ctime, which moves when a commit adds or removes one of them.
// - What an undo puts back has a new ctime, or is a copy.
// So the two stamps are noted as equal, for the next conflict check: see conflict/restorations.ts.
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { SLICE, statAll } from '../base/fs/batch.js';
import { statWherePossible } from '../base/fs/stat-possible.js';
import { isHardLinked, stampOf, type Stat } from '../base/fs/stat.js';
import { canMoveOpenFiles } from '../base/platform/index.js';
import { raw } from '../base/text/bytes.js';
import { chunksOf } from '../base/stream.js';
import { isAsPlaced } from '../base/fs/clock.js';
import { isMine } from '../base/platform/user.js';
import {
  identityOf,
  noteRestored,
  type Restoration,
  tryToNoteRestored,
} from '../conflict/restorations.js';
import { Store } from '../store/home.js';
import { hasAfter, isUnedited } from '../tree/model.js';
import { placedVersionOf, type Plan } from './plan/model.js';

// Each open file takes a descriptor. A file past this limit is at worst taken for a conflict.
const MOST_HELD_OPEN = 256;
const NS_PER_SECOND = 10n ** 9n;

interface Restamped {
  /** A path that the file has once the steps are done. */
  path: string;
  was: Stat;
}

/** `was`, with the size and times that the open file has now. */
function restat(fd: number, was: Stat): Stat {
  const { size, ctimeNs, mtimeNs } = fstatSync(fd, { bigint: true });
  return {
    ...was,
    size: Number(size),
    mtime: Number(mtimeNs / NS_PER_SECOND),
    mtimeNs: Number(mtimeNs % NS_PER_SECOND),
    ctime: Number(ctimeNs / NS_PER_SECOND),
    ctimeNs: Number(ctimeNs % NS_PER_SECOND),
  };
}

/** Notes each file that is still the version it `was`: somebody may have edited it already. */
async function noteEach(
  notes: string,
  files: Iterable<Restamped>,
  isThatVersion: (now: Stat, was: Stat) => boolean,
): Promise<void> {
  for (const slice of chunksOf(files, SLICE)) {
    const restorations: Restoration[] = [];
    await statWherePossible(
      slice,
      ({ path }) => path,
      ({ was }, now) => {
        if (isThatVersion(now, was) && identityOf(now) !== identityOf(was))
          restorations.push([identityOf(now), identityOf(was)]);
      },
    );
    await noteRestored(notes, restorations);
  }
}

function* returnedBy(plan: Plan): Generator<Restamped> {
  for (const { change, arrives, copy } of plan.transfers) {
    if (hasAfter(change) && (arrives || copy || change.kind === 'metadata'))
      yield { path: change.path, was: placedVersionOf(plan, change) };
  }
}

/** Call when the steps of an undo are done. */
export const noteReturned = (store: Store, plan: Plan): Promise<void> =>
  noteEach(
    store.at('restored'),
    returnedBy(plan),
    (now, was) => isAsPlaced(now, was) || !isMine(was),
  );

export class OtherNames {
  private constructor(
    private readonly notes: string,
    private readonly files: readonly Restamped[],
  ) {}

  /** Call before the first step. */
  static async of(store: Store, plan: Plan): Promise<OtherNames> {
    const files: Restamped[] = [];
    const targets = await statAll(plan.linkTargets);
    for (const {
      change: { path, before },
      slot,
      copy,
    } of plan.relinked) {
      if (slot !== undefined && before && isHardLinked(before))
        files.push({ path: slot, was: before });
      const target = copy?.linkTo === undefined ? undefined : targets.get(copy.linkTo);
      if (target) files.push({ path, was: target });
    }
    return new OtherNames(store.at('restored'), files);
  }

  /** Call when the steps are done. */
  note(): Promise<void> {
    return noteEach(this.notes, this.files, isUnedited);
  }

  /**
   * Runs `removal`, which deletes old versions. That moves their ctimes once more and leaves us no
   * path to stat, so the files are held open across it.
   */
  async noteAfter(removal: () => Promise<void>): Promise<void> {
    const files = this.files.filter(({ was }) => was.type === 'file').slice(0, MOST_HELD_OPEN);
    const held = new Map<number, Stat>();
    for (const { path, was } of canMoveOpenFiles ? files : []) {
      const fd = attempt(() =>
        openSync(raw(path), constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK),
      );
      if (fd !== undefined) held.set(fd, was);
    }
    try {
      await removal();
      const restorations: Restoration[] = [];
      for (const [fd, was] of held) {
        const now = restat(fd, was);
        const isThatFile = String(fstatSync(fd, { bigint: true }).ino) === String(was.ino);
        if (isThatFile && isUnedited(now, was)) restorations.push([stampOf(now), stampOf(was)]);
      }
      await tryToNoteRestored(this.notes, restorations);
    } finally {
      for (const fd of held.keys()) closeSync(fd);
    }
  }
}
