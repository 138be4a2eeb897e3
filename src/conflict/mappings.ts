// A write through a shared mapping stamps a file only when it makes a clean page dirty. So while a
// page waits to be written out, the host can go on changing it and leave no trace in any stat.
import { perform } from '../base/fs/batch.js';
import { optional } from '../base/fs/operations.js';
import { ctimeMs, type Stat } from '../base/fs/stat.js';
import { isLinux } from '../base/platform/index.js';
import { mountOf, type MountTable } from '../base/platform/mounts.js';
import { type Change, isStale, losesVersion, originOf } from '../tree/model.js';
import { amend, type Changes, indexOf } from '../tree/stream.js';

/** The kernel writes a page out after half a minute, or in laptop mode after ten. */
const DIRTY_AT_MOST_MS = 600_000;
/** On any other, such as a tmpfs, a page may never become clean. */
const WRITES_PAGES_OUT = /^(ext[234]|xfs|btrfs|f2fs|bcachefs)$/;
/** These bound what is added to a run, and to its scan. */
const MOST_WRITTEN_OUT = 5000;
const MOST_CHECKED = 1000;

export class Mappings {
  /** The files whose every write since the launch has left a stamp. */
  readonly #clean = new Set<string>();
  #asked = 0;

  constructor(
    private readonly since: number,
    private readonly mounts: MountTable,
  ) {}

  #mayBeDirty(stat: Stat): boolean {
    return stat.type === 'file' && stat.size > 0 && ctimeMs(stat) > this.since - DIRTY_AT_MOST_MS;
  }

  /** Makes the pages of these files clean, so that the next write stamps them. */
  async writeOut(
    files: readonly { path: string; stat?: Stat }[],
    isInTime: boolean,
  ): Promise<void> {
    const paths = files
      .filter(({ stat }) => !stat || this.#mayBeDirty(stat))
      .map(({ path }) => path);
    if (!isLinux || paths.length === 0 || this.#asked > MOST_WRITTEN_OUT) return;
    this.#asked += paths.length;
    await perform(paths.map((path) => optional(['writeout', path])));
    if (isInTime) for (const path of paths) this.#clean.add(path);
  }

  #isStampSound(path: string, stat: Stat): boolean {
    const type = mountOf(path, this.mounts)?.type ?? '';
    return WRITES_PAGES_OUT.test(type) && (this.#clean.has(path) || !this.#mayBeDirty(stat));
  }

  /** Marks the changes of files that are mapped now, and whose stamps prove nothing. */
  async markStale(changes: Changes): Promise<Changes> {
    if (!isLinux) return changes;
    const doubtful: Change[] = [];
    let left = MOST_CHECKED;
    for (const change of indexOf(changes)) {
      if (!losesVersion(change) || change.before.type !== 'file' || isStale(change)) continue;
      if (!this.#isStampSound(originOf(change), change.before)) doubtful.push(change);
      if (--left === 0) break;
    }
    if (doubtful.length === 0) return changes;
    const { findInUse } = await import('./in-use.js');
    const mapped = new Set<string>();
    for (const [change, { user }] of await findInUse(doubtful, originOf))
      if (user?.use === 'mapped') mapped.add(originOf(change));
    if (mapped.size === 0) return changes;
    return amend(changes, (change) => {
      if (losesVersion(change) && mapped.has(originOf(change)))
        change.base = { stale: 'mapped-during-run' };
    });
  }
}
