// Keeps a commit from causing false conflicts through hard links.
//
// All names of a file share one ctime. When a commit adds or removes one name, the others look
// changed on the host, though they are not. So the file's new stamp (inode and ctime) is recorded
// as equal to its old one, for the next conflict check: see conflict/restorations.ts.
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { noteRestored, type Restoration, tryToNoteRestored } from '../conflict/restorations.js';
import { statAll } from '../base/fs/batch.js';
import { statWherePossible } from '../base/fs/stat-possible.js';
import { isHardLinked, sameMtime, stampOf, type Stat } from '../base/fs/stat.js';
import { canMoveOpenFiles } from '../base/platform/index.js';
import { Store } from '../store/home.js';
import { raw } from '../base/text/bytes.js';
import type { Plan } from './plan/model.js';

// Each open file takes a descriptor. A file past this limit is at worst taken for a conflict.
const MOST_HELD_OPEN = 256;
const NS_PER_SECOND = 10n ** 9n;

interface LinkedFile {
  /** A path that the file has once the steps are done. */
  path: string;
  was: Stat;
}

const isUnedited = (now: Stat, was: Stat): boolean =>
  now.ino === was.ino && now.size === was.size && sameMtime(now, was);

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

export class OtherNames {
  private constructor(
    private readonly notes: string,
    private readonly files: readonly LinkedFile[],
  ) {}

  /** Call before the first step. */
  static async of(store: Store, plan: Plan): Promise<OtherNames> {
    const files: LinkedFile[] = [];
    // The hard-linked host files that the commit moves aside, each to its `slot`.
    for (const list of [plan.departures, plan.arrivals]) {
      for (const { change, slot } of list) {
        const was = change.before;
        if (slot !== undefined && was && isHardLinked(was)) files.push({ path: slot, was });
      }
    }
    // The host files that the commit gives another name.
    const targets = await statAll(plan.linkTargets);
    for (const { change, linkTo } of plan.copies) {
      const was = linkTo === undefined ? undefined : targets.get(linkTo);
      if (was) files.push({ path: change.path, was });
    }
    return new OtherNames(store.at('restored'), files);
  }

  /** Call when the steps are done. */
  async note(): Promise<void> {
    const restorations: Restoration[] = [];
    await statWherePossible(
      this.files,
      ({ path }) => path,
      ({ was }, now) => {
        if (isUnedited(now, was)) restorations.push([stampOf(now), stampOf(was)]);
      },
    );
    await noteRestored(this.notes, restorations);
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
