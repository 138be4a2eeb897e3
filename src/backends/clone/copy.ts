// Makes the clone that a manifest describes.
import { chunks } from '../../base/chunks.js';
import { codeOf } from '../../base/errors.js';
import { childOf } from '../../base/paths.js';
import { checkAborted, type ProgressMonitor, yieldToEventLoop } from '../../base/progress.js';
import { modeOfCopy } from '../../changes/stand-in.js';
import { perform, performEach } from '../../fs/batch.js';
import {
  type Operation,
  optional,
  SAME_ID,
  setAllAttributes,
  setAttributes,
  setMtime,
} from '../../fs/operations.js';
import {
  inodeOf,
  isClosed,
  isDirectory,
  isHardLinked,
  openMode,
  type Stat,
} from '../../fs/stat.js';
import { findHelper } from '../../helper/locate.js';
import { isWindows } from '../../platform/index.js';
import { isRootUser, uid } from '../../platform/user.js';
import { inParallel } from './listing.js';
import type { CloneManifest, ManifestEntry } from './manifest.js';
import type { Survey } from './survey.js';
import { copyWithCp } from './system-copy.js';

/** One entry to make. */
export interface Task {
  item: ManifestEntry;
  path: string;
  from: string;
  to: string;
}

const WORKERS = 4;
const CHUNK = 256;
// It is gone, closed to us, or of a type that we may not make.
const LEAVES_IT_OUT = ['ENOENT', 'ENOTDIR', 'ELOOP', 'EACCES', 'EPERM', 'ENOTSUP', 'EBUSY'];

class Copier {
  readonly failed = new Map<string, string>();
  readonly #directories: Task[] = [];
  readonly #files: Task[] = [];
  readonly #links: Task[] = [];
  #done = 0;

  constructor(
    private readonly manifest: CloneManifest,
    private readonly clone: string,
    private readonly monitor: ProgressMonitor,
  ) {}

  /** Parents come first. */
  async plan(isWanted: (item: ManifestEntry, path: string) => boolean): Promise<void> {
    const { root, scope } = this.manifest;
    const firstNames = new Map<string, string>();
    const add = (item: ManifestEntry, path: string, to: string): void => {
      if (!isWanted(item, path)) return;
      const task: Task = { item, path, from: item.source || path, to };
      if (isDirectory(item.meant)) return void this.#directories.push(task);
      const inode = item.linkTo === undefined ? item.meant : this.manifest.at(item.linkTo)?.host;
      const key =
        isHardLinked(inode) || item.linkTo !== undefined ? inodeOf(inode as Stat) : undefined;
      const first = key === undefined ? undefined : firstNames.get(key);
      if (first !== undefined) return void this.#links.push({ ...task, from: first });
      if (key !== undefined) firstNames.set(key, to);
      this.#files.push(task);
    };
    add(root, scope, this.clone);
    for (const { item, path, to } of this.#directories) {
      item.children?.forEach((child, name) => add(child, childOf(path, name), childOf(to, name)));
      await yieldToEventLoop();
    }
  }

  #advance(count: number): void {
    checkAborted(this.monitor);
    this.monitor.progress?.(
      'Cloning',
      (this.#done += count),
      this.#directories.length + this.#files.length + this.#links.length,
    );
  }

  /** The host is live, so a failure that concerns one entry only leaves that entry out. */
  async #make(tasks: Task[], operation: (task: Task) => Operation[]): Promise<void> {
    for (let rest = tasks; rest.length > 0;) {
      try {
        await perform(rest.flatMap(operation));
        break;
      } catch (error) {
        const { dest, path } = error as { dest?: string; path?: string };
        const index = rest.findIndex(({ to }) => to === (dest ?? path));
        const task = rest[index];
        if (
          !task ||
          task.item.source ||
          task.item === this.manifest.root ||
          !LEAVES_IT_OUT.includes(codeOf(error) ?? '')
        )
          throw error;
        this.failed.set(task.path, codeOf(error) as string);
        await perform([optional(['remove', task.to])]);
        rest = rest.slice(index + 1);
      }
    }
    this.#advance(tasks.length);
  }

  async #makeAll(directories: Task[], files: Task[]): Promise<void> {
    await inParallel(chunks(directories, CHUNK), 1, (chunk) => this.#make(chunk, makeDirectory));
    await inParallel(
      chunks(files, Math.min(CHUNK, Math.ceil(files.length / WORKERS) || 1)),
      WORKERS,
      (chunk) => this.#make(chunk, ({ from, to }) => [['copy', from, to]]),
    );
  }

  async run(): Promise<void> {
    const [directories, files] = [this.#directories, this.#files];
    if (findHelper() || isWindows) await this.#makeAll(directories, files);
    else
      await copyWithCp({
        directories,
        files,
        workers: WORKERS,
        advance: (count) => this.#advance(count),
        otherwise: (...lists) => this.#makeAll(...lists),
      });
    await inParallel(chunks(this.#links, CHUNK), WORKERS, (chunk) =>
      this.#make(chunk, ({ from, to }) => [['link', from, to]]),
    );
  }

  /** Deepest first: filling a directory sets its mtime, and needs it open. */
  finish(): Promise<void> {
    const special = [...this.#files, ...this.#links].filter(
      ({ item }) => item.source !== undefined || (!isRootUser && item.meant?.uid !== uid),
    );
    return performEach(
      [...special, ...this.#directories.toReversed()],
      ({ item, path, to }) => {
        const meant = item.meant as Stat;
        const mode = item.host?.uid === meant.uid ? modeOfCopy(path, meant) : meant.mode;
        const isOpened = isClosed(meant) && (isDirectory(meant) || item.source !== undefined);
        // The first of several names may have been the host's, from before an earlier run changed the inode.
        const host = item.linkTo === undefined ? undefined : this.manifest.at(item.linkTo)?.host;
        const timed = isDirectory(meant) || host ? [setMtime(to, meant)] : [];
        return [...(host ? setAttributes(to, host, meant) : []), ...timed]
          .map(optional)
          .concat(isOpened || mode !== meant.mode ? [optional(['chmod', to, mode])] : []);
      },
      this.monitor,
    );
  }
}

function makeDirectory({ item: { source, meant }, from, to }: Task): Operation[] {
  if (source === undefined) return [['copy', from, to]];
  return [
    ['mkdir', to],
    optional(['chown', to, SAME_ID, meant?.gid ?? SAME_ID]),
    ...setAllAttributes(to, { ...(meant as Stat), mode: openMode(meant as Stat) }).map(optional),
  ];
}

/** Gives the host paths that could not be copied, with the errno name of each. `furnish` may add to the clone while its directories are open. */
export async function makeClone(
  { manifest, unlisted }: Survey,
  clone: string,
  excluded: readonly string[],
  furnish: () => void,
  monitor: ProgressMonitor,
): Promise<Map<string, string>> {
  const copier = new Copier(manifest, clone, monitor);
  await copier.plan((item, path) => {
    const isClosedToUs =
      unlisted.has(item) && item.source === undefined && item.meant !== undefined;
    if (isClosedToUs) copier.failed.set(path, 'EACCES');
    return item.meant !== undefined && !isClosedToUs && !excluded.includes(path);
  });
  await copier.run();
  furnish();
  await copier.finish();
  return copier.failed;
}
