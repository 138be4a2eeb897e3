// The project's git index as it was when a run began. An editor's `git status` rewrites the index
// every few seconds, so without this nearly every `git commit` in a sandbox would be a conflict.
import { readFileSync, statSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { statPath } from '../base/fs/batch.js';
import { repositoryFinder } from '../base/fs/project.js';
import { ctimeMs, sameStamp, type Stat } from '../base/fs/stat.js';
import { raw } from '../base/text/bytes.js';
import { parseIndex } from './index-file.js';
import { indexPathOf } from './layout.js';
import { type Change, isStale, originOf, seenBy } from '../tree/model.js';

const LARGEST_INDEX = 64e6;

export class IndexAtStart {
  private constructor(
    private readonly workTree: string,
    private readonly path: string,
    private readonly bytes: Buffer,
    private readonly stat: Stat,
  ) {}

  /** Undefined outside a repository. */
  static async read(cwd: string): Promise<IndexAtStart | undefined> {
    const workTree = repositoryFinder()(cwd);
    if (workTree === undefined) return undefined;
    const path = indexPathOf(workTree);
    const stats = attempt(() => statSync(raw(path)));
    if (!stats?.isFile() || stats.size > LARGEST_INDEX) return undefined;
    const bytes = attempt(() => readFileSync(raw(path)));
    // git never writes into an index, but replaces it.
    const stat = await statPath(path);
    const isThatFile =
      stat && Math.abs(ctimeMs(stat) - stats.ctimeMs) < 0.001 && Number(stat.ino) === stats.ino;
    return bytes && isThatFile ? new IndexAtStart(workTree, path, bytes, stat) : undefined;
  }

  /** Gives a digest to the index's own change, and to stale ones whose old version it has. */
  async addDigests(changes: readonly Change[]): Promise<void> {
    const wanting = changes.filter(
      (change) =>
        change.base?.digest === undefined && (isStale(change) || originOf(change) === this.path),
    );
    if (wanting.length === 0) return;
    const { digestOf } = await import('./digest.js');
    const { TrackedFiles } = await import('./tracked.js');
    const tracked = new TrackedFiles(this.workTree, parseIndex(this.bytes));
    for (const change of wanting) {
      const origin = originOf(change);
      const seen = seenBy(change);
      if (origin !== this.path) {
        if (typeof seen === 'object')
          change.base = { ...change.base, digest: tracked.digestOf(origin, seen) };
      } else if (seen === undefined || (seen !== 'absent' && sameStamp(seen, this.stat))) {
        const stat = isStale(change) ? this.stat : undefined;
        change.base = { ...change.base, stat, digest: digestOf(this.path, this.bytes) };
      }
    }
  }
}
