// Follows what the fence's guard tells of a command in a clone: that it is about to write behind a
// host link or to pass over one, or has read an original of which it had changed the copy.
import { constants } from 'node:os';
import { join, sep } from 'node:path';
import type { Disturbance } from '../../base/disturbance.js';
import { describe } from '../../base/errors.js';
import { isWithin, nameOf, rebase } from '../../base/paths.js';
import { mtimeMs } from '../../base/fs/stat.js';
import { quotePath, visible } from '../../base/text/quote.js';
import type { Job, Obstacle, Reply } from '../backend.js';
import type { BuiltRun } from './build.js';
import type { LateCopier } from './copy/on-demand.js';
import { statsOf } from './copy/tally.js';
import { hostLinksIn } from './host-links.js';
import { isHostVersion } from './manifest.js';
import { cloneOf } from './roots.js';
import { wayToClone } from './scan/notes.js';
import { topsOfWalk, WALKER_NAMES } from './walks.js';

const MOST_NAMED_READS = 5;
const ROUNDING_MS = 0.01;
const NO_COPY = { errno: constants.errno.EACCES };
/** npm's prefix is where Node finds its own file, with every symlink followed. */
const INSTALLS_BESIDE_ITSELF = /\/bin\/node$/;

/** The host path that one of the command's stands for. */
export function hostPathOf({ setup }: BuiltRun, path: string): string {
  const pair = setup.paths?.find(({ inRun }) => isWithin(path, inRun));
  return pair ? rebase(path, pair.inRun, pair.onHost) : path;
}

export class CloneWatcher {
  readonly #found: Disturbance[] = [];
  /** The host links that are never copied during the run. */
  readonly #documents: string[];
  #copier: LateCopier | undefined;
  #work = Promise.resolve();

  constructor(
    private readonly job: Job,
    private readonly built: BuiltRun,
  ) {
    this.#documents = built.clones.flatMap(({ places, manifest }) =>
      places
        ? hostLinksIn(manifest).filter(
            (path) => places.purposeOf(path) === 'document' && statsOf(path)?.isSocket() === false,
          )
        : [],
    );
  }

  get walkers(): readonly string[] {
    return this.#documents.length > 0 ? WALKER_NAMES : [];
  }

  /** Hands on all that is not the clone's own business. */
  readonly onObstacle = (obstacle: Obstacle, reply: Reply): void => {
    if (obstacle.event === 'original') this.#noteRead(obstacle.path);
    else if (obstacle.event === 'walks') this.#noteWalk(obstacle);
    else if (obstacle.event !== 'left-out') this.job.command.onObstacle?.(obstacle, reply);
    else if (obstacle.runs && !INSTALLS_BESIDE_ITSELF.test(obstacle.path)) reply(NO_COPY);
    else this.#answer(obstacle.path, reply);
  };

  /** Call when the command has ended. */
  async finish(): Promise<Disturbance[]> {
    await this.#work;
    return this.#found;
  }

  async #copy(path: string): Promise<boolean> {
    const clone = cloneOf(this.built.clones, path);
    if (!clone) return false;
    this.#copier ??= new (await import('./copy/on-demand.js')).LateCopier(this.job);
    return this.#copier.copyUpTo(clone, path);
  }

  #answer(given: string, reply: Reply): void {
    const path = hostPathOf(this.built, given);
    this.#work = this.#work.then(async () => {
      const hasCopied = await this.#copy(path).catch((error: unknown) => {
        const text = `${quotePath(path)} could not be copied for the command: ${describe(error)}`;
        this.#found.push({ code: 'file-call', path, text });
      });
      reply(hasCopied ? { errno: 0 } : NO_COPY);
    });
  }

  /** The two also differ if the host has changed, or if whatif has put its paths into the copy. */
  #hasChangedCopy(path: string): boolean {
    const clone = cloneOf(this.built.clones, path);
    if (!clone || path.includes(`${sep}__pycache__`)) return false;
    const entry = clone.manifest.at(path);
    const now = statsOf(rebase(path, clone.scope, join(this.job.directory, clone.source)));
    if (!isHostVersion(entry)) return true;
    if (!entry.copied) return !entry.host && (now !== undefined || !statsOf(path));
    if (!now || Math.abs(now.mtimeMs - mtimeMs(entry.copied)) > ROUNDING_MS) return true;
    return now.isFile() && now.size !== entry.copied.size;
  }

  /** The command may have changed the copy, and the host the original. */
  #differsFromFrozen(path: string): boolean {
    const top = this.built.tops.find(({ onHost }) => isWithin(path, onHost));
    if (!top || path.includes(`${sep}__pycache__`)) return false;
    const [copy, original] = [statsOf(rebase(path, top.onHost, top.inRun)), statsOf(path)];
    if (!copy || !original) return copy !== original;
    return Math.abs(copy.mtimeMs - original.mtimeMs) > ROUNDING_MS;
  }

  #noteWalk({ program, words, path: cwd }: Extract<Obstacle, { event: 'walks' }>): void {
    for (const { path: top, isFollowed } of topsOfWalk(program, words, cwd)) {
      const onHost = hostPathOf(this.built, top);
      const path = this.#documents.find(
        (link) => top !== onHost && (link === onHost ? !isFollowed : isWithin(link, onHost)),
      );
      if (path === undefined || this.#found.some((each) => each.path === path)) continue;
      const text =
        `${visible(nameOf(program))} has passed over ${quotePath(path)}, for which the clone has ` +
        `only a symlink, to stay quick: add ${wayToClone(path === onHost ? path : onHost)}`;
      this.#found.push({ code: 'wrong-result', path, text });
    }
  }

  #noteRead(path: string): void {
    if (this.#found.length >= MOST_NAMED_READS) return;
    const isFrozen = this.job.controls.frozen?.some((root) => isWithin(path, root.path));
    if (!(isFrozen ? this.#differsFromFrozen(path) : this.#hasChangedCopy(path))) return;
    const text =
      `the command read the original of ${quotePath(path)}, which lacks what it had changed in ` +
      'the copy: have it use a relative path, or one that begins with $HOME or $PWD';
    this.#found.push({ code: 'wrong-result', path, text });
  }
}
