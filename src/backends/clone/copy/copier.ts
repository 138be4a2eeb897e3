// Carries out a copy plan: makes the entries, and then gives them their final modes and times.
import { chunks, inParallel } from '../../../base/chunks.js';
import { codeOf, failedCallOf } from '../../../base/errors.js';
import { checkAborted, type ProgressMonitor } from '../../../base/progress.js';
import { modeOfCopy } from '../../../tree/stand-in.js';
import { perform, performEach } from '../../../base/fs/batch.js';
import {
  type Action,
  type Operation,
  optional,
  SAME_ID,
  setAllAttributes,
  setAttributes,
  setMtime,
} from '../../../base/fs/operations.js';
import { isClosed, isDirectory, openMode } from '../../../base/fs/stat.js';
import { findHelper } from '../../../base/helper/locate.js';
import { isWindows } from '../../../base/platform/index.js';
import { isMine } from '../../../base/platform/user.js';
import type { CloneManifest } from '../manifest.js';
import type { CopyPlan, CopyTask } from './plan.js';
import { copyInOneCall, divideForCp } from './system-cp.js';

const WORKERS = 4;
const TASKS_A_BATCH = 256;
// The host's entry is gone, closed to us, or of a type that we may not make.
const TOLERATED_ERRORS = ['ENOENT', 'ENOTDIR', 'ELOOP', 'EACCES', 'EPERM', 'ENOTSUP', 'EBUSY'];

function makeDirectory({ entry, wanted, from, to }: CopyTask): Operation[] {
  if (entry.source === undefined) return [['copy', from, to]];
  return [
    ['mkdir', to],
    optional(['chown', to, SAME_ID, wanted.gid]),
    ...setAllAttributes(to, { ...wanted, mode: openMode(wanted) }).map(optional),
  ];
}

const makeFile = ({ from, to }: CopyTask): Operation[] => [['copy', from, to]];
const makeLink = ({ from, to }: CopyTask): Operation[] => [['link', from, to]];

/** The path that a failed operation was to make. */
function targetOf(error: unknown): string | undefined {
  const { dest, path } = failedCallOf(error);
  return dest ?? path;
}

export class Copier {
  /** The host paths that could not be copied, with the errno name of each. */
  readonly failed = new Map<string, string>();
  #done = 0;

  constructor(
    private readonly manifest: CloneManifest,
    private readonly plan: CopyPlan,
    private readonly monitor: ProgressMonitor,
  ) {
    for (const path of plan.unreadable) this.failed.set(path, 'EACCES');
  }

  #advance(count: number): void {
    const { directories, files, links } = this.plan;
    checkAborted(this.monitor);
    this.#done += count;
    this.monitor.progress?.(
      'Cloning',
      this.#done,
      directories.length + files.length + links.length,
    );
  }

  /** The host is live, so a failure that concerns one of its entries only leaves that entry out. */
  async #leaveOut(task: CopyTask | undefined, error: unknown): Promise<void> {
    const code = codeOf(error);
    if (!task || code === undefined || !TOLERATED_ERRORS.includes(code)) throw error;
    if (task.entry.source || task.path === this.manifest.scope) throw error;
    this.failed.set(task.path, code);
    await perform([optional(['remove', task.to])]);
  }

  async #makeBatch(tasks: CopyTask[], make: (task: CopyTask) => Operation[]): Promise<void> {
    let remaining = tasks;
    while (remaining.length > 0) {
      try {
        await perform(remaining.flatMap(make));
        remaining = [];
      } catch (error) {
        const index = remaining.findIndex(({ to }) => to === targetOf(error));
        await this.#leaveOut(remaining[index], error);
        remaining = remaining.slice(index + 1);
      }
    }
    this.#advance(tasks.length);
  }

  async #makeInParallel(tasks: CopyTask[], make: (task: CopyTask) => Operation[]): Promise<void> {
    if (tasks.length === 0) return;
    const size = Math.min(TASKS_A_BATCH, Math.ceil(tasks.length / WORKERS));
    await inParallel(chunks(tasks, size), WORKERS, (batch) => this.#makeBatch(batch, make));
  }

  async #makeOneByOne(directories: CopyTask[], files: CopyTask[]): Promise<void> {
    for (const batch of chunks(directories, TASKS_A_BATCH))
      await this.#makeBatch(batch, makeDirectory);
    await this.#makeInParallel(files, makeFile);
  }

  async #makeWithCp(): Promise<void> {
    const { calls, directories, files } = divideForCp(this.plan);
    await this.#makeOneByOne(directories, files);
    await inParallel(calls, WORKERS, async (call) => {
      if (await copyInOneCall(call)) return this.#advance(call.all.length);
      // One by one, it shows which entry is at fault, and whether that matters.
      await perform(call.tops.map(({ to }) => optional(['remove', to])));
      await this.#makeOneByOne(
        call.all.filter(({ wanted }) => isDirectory(wanted)),
        call.all.filter(({ wanted }) => !isDirectory(wanted)),
      );
    });
  }

  /** Leaves the new directories open to their owner, until `finish`. */
  async makeEntries(): Promise<void> {
    const { directories, files, links, existing } = this.plan;
    if (isWindows) {
      // No stat shows an ACL, so that of a kept directory may be stale.
      const { copyAcls } = await import('../../../base/fs/portable/acls.js');
      await copyAcls(existing.map(({ from, to }) => [from, to]));
    }
    if (findHelper() || isWindows) await this.#makeOneByOne(directories, files);
    else await this.#makeWithCp();
    await this.#makeInParallel(links, makeLink);
  }

  #finalAttributes({ entry, wanted, path, to }: CopyTask): Action[] {
    const actions: Action[] = [];
    // The first of several names may be a copy of the host's, whose inode an earlier run changed.
    const linked = entry.linkTo === undefined ? undefined : this.manifest.at(entry.linkTo).host;
    if (linked) actions.push(...setAttributes(to, linked, wanted));
    if (linked || isDirectory(wanted)) actions.push(setMtime(to, wanted));

    const mode = entry.host?.uid === wanted.uid ? modeOfCopy(path, wanted) : wanted.mode;
    const wasOpened = isClosed(wanted) && (isDirectory(wanted) || entry.source !== undefined);
    if (wasOpened || mode !== wanted.mode) actions.push(['chmod', to, mode]);
    return actions;
  }

  /**
   * Sets modes and times, deepest first: filling a directory moves its mtime, and needs it open.
   * `reopened` are the directories of a kept clone in which something was to be put right.
   */
  finish(reopened: ReadonlySet<string>): Promise<void> {
    const { directories, files, links, existing } = this.plan;
    const inexact = [...files, ...links].filter(
      ({ entry, wanted }) => entry.source !== undefined || !isMine(wanted),
    );
    const parentsFirst = [...existing.filter(({ path }) => reopened.has(path)), ...directories];
    return performEach(
      [...inexact, ...parentsFirst.reverse()],
      (task) => this.#finalAttributes(task).map(optional),
      this.monitor,
    );
  }
}
