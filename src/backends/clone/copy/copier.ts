// Makes the entries that a clone lacks.
import { codeOf } from '../../../base/errors.js';
import { childOf, parentOf, rebase } from '../../../base/paths.js';
import { perform, statPath } from '../../../base/fs/batch.js';
import { optional, setMtime } from '../../../base/fs/operations.js';
import { createLink } from '../../../base/fs/portable/links.js';
import { inodeOf, isClosed, isDirectory, openMode, type Stat } from '../../../base/fs/stat.js';
import { findHelper } from '../../../base/helper/locate.js';
import { isWindows } from '../../../base/platform/index.js';
import { firstNames, sharedInodeOf, TreeWriter, type WriteMonitor } from '../../../tree/write.js';
import { leadsToDirectory } from '../environment/layout.js';
import { isHostLink } from '../host-links.js';
import { type CloneManifest, type ManifestEntry, NO_CONTENT } from '../manifest.js';
import { ClosedCopies } from './closed.js';
import type { CopyTask } from './system-cp.js';

// The host's entry is gone, closed to us, or of a type that we may not make.
const TOLERATED_ERRORS = ['ENOENT', 'ENOTDIR', 'ELOOP', 'EACCES', 'EPERM', 'ENOTSUP', 'EBUSY'];

/** Opens a directory for some work. Its mode and mtime are as before when that is done. */
export async function keepingAttributes<T>(
  directory: string,
  work: () => Promise<T>,
  placeAfterwards = directory,
): Promise<T> {
  const stat = await statPath(directory);
  if (!stat || !isDirectory(stat)) return work();
  if (isClosed(stat)) await perform([['chmod', directory, openMode(stat)]]);
  const result = await work();
  await perform([optional(setMtime(placeAfterwards, stat))]);
  if (isClosed(stat)) await perform([['chmod', placeAfterwards, stat.mode]]);
  return result;
}

export class Copier {
  /** The host paths that could not be copied, with the errno name of each. */
  readonly failed = new Map<string, string>();
  readonly #writer: TreeWriter<CopyTask>;
  readonly #firstNameOf = firstNames();
  readonly #hostLinks: CopyTask[] = [];

  constructor(
    private readonly manifest: CloneManifest,
    private readonly clone: string,
    private readonly excluded: readonly string[],
    private readonly monitor: WriteMonitor,
    /** The roots in this one, which the manifest does not have. */
    private readonly inner: readonly string[] = [],
    private readonly closed = new ClosedCopies(),
  ) {
    const instead = (task: CopyTask, error: unknown): [] | undefined => this.#leaveOut(task, error);
    this.#writer = new TreeWriter({ instead, isLenient: true, monitor });
  }

  /** The host is live, so a failure that concerns one of its entries only leaves that entry out. */
  #leaveOut({ path, file, isInexact }: CopyTask, error: unknown): [] | undefined {
    const code = codeOf(error);
    if (code === undefined || !TOLERATED_ERRORS.includes(code)) return undefined;
    if ((isInexact && file !== undefined) || path === this.manifest.scope) return undefined;
    this.failed.set(path, code);
    return [];
  }

  #taskFor(path: string, to: string, stat: Stat, entry: ManifestEntry): CopyTask {
    const { host, copied, source, linkTo } = entry;
    const inode =
      linkTo === undefined ? sharedInodeOf(stat) : inodeOf(this.manifest.at(linkTo).host ?? stat);
    const origin = entry.origin ?? (host?.uid === stat.uid ? path : undefined);
    this.closed.forget(path);
    return {
      path,
      stat,
      file: source === NO_CONTENT ? undefined : (source ?? path),
      to,
      linkTo: this.#firstNameOf(inode, to),
      exists: copied !== undefined,
      // The first of several names may be a copy of the host's, whose inode an earlier run changed.
      isInexact: source !== undefined,
      mode: origin === undefined ? undefined : this.closed.modeFor(path, origin, stat),
    };
  }

  /** Every wanted entry that has no copy, and the `reopened` directories. Parents come first. */
  *plan(reopened: ReadonlySet<string>): Generator<CopyTask> {
    const { manifest, excluded } = this;
    const { scope } = manifest;
    const directories: [path: string, to: string, entry: ManifestEntry][] = [
      [scope, this.clone, manifest.at(scope)],
    ];
    for (const [directory, place, own] of directories) {
      if (!own.wanted) continue;
      if (!isDirectory(own.wanted)) {
        yield this.#taskFor(directory, place, own.wanted, own);
        return;
      }
      if (own.source === undefined && !manifest.host.at(directory)?.children) {
        this.failed.set(directory, 'EACCES');
        continue;
      }
      const entries = manifest.entriesIn(directory);
      const tasks: CopyTask[] = [];
      if (!own.copied || reopened.has(directory)) {
        const size =
          entries.size + this.inner.filter((root) => parentOf(root) === directory).length;
        tasks.push({ ...this.#taskFor(directory, place, own.wanted, own), size });
      }
      entries.forEach((entry, name) => {
        const { wanted, copied } = entry;
        if (!wanted || (copied && !isDirectory(copied))) return;
        const path = childOf(directory, name);
        if (excluded.includes(path)) return;
        if (isDirectory(wanted)) directories.push([path, childOf(place, name), entry]);
        else if (isHostLink(wanted))
          this.#hostLinks.push({ path, stat: wanted, file: undefined, to: childOf(place, name) });
        else tasks.push(this.#taskFor(path, childOf(place, name), wanted, entry));
      });
      yield* tasks;
    }
  }

  /** `reopened` are the directories of a kept clone in which something is to be put right. */
  async makeEntries(reopened: ReadonlySet<string>): Promise<void> {
    const { copies, scope } = this.manifest;
    if (isWindows) {
      // No stat shows an ACL, so that of a kept directory may be stale.
      const { copyAcls } = await import('../../../base/fs/portable/acls.js');
      await copyAcls(
        copies.directories().map(({ path }) => [path, rebase(path, scope, this.clone)]),
      );
    }
    if (findHelper() || isWindows) {
      await this.#writer.make(this.plan(reopened));
    } else {
      const { makeWithCp } = await import('./system-cp.js');
      await makeWithCp([...this.plan(reopened)], this.#writer, this.monitor.signal);
    }
    await this.#makeHostLinks();
  }

  #makeHostLinks(): Promise<void> {
    const links = this.#hostLinks.splice(0);
    for (const { path, stat, to } of links) {
      try {
        createLink(stat.target ?? path, to, isWindows && leadsToDirectory(path));
      } catch (error) {
        // Windows lets few users make a link to a file, and some filesystems have no links at all.
        if (!['EPERM', 'ENOTSUP', 'ENOSYS', 'EINVAL'].includes(codeOf(error) ?? '')) throw error;
      }
    }
    return perform(links.map(({ to, stat }) => optional(setMtime(to, stat))));
  }

  finish(): Promise<void> {
    return this.#writer.finish();
  }
}
