// Checks the paths of one batch of operations, and remembers what it has found out.
import { attempt } from '../../errors.js';
import { isRoot, parentOf, realPath } from '../../paths.js';
import { type MountTable, readMounts } from '../../platform/mounts.js';
import { Spellings } from '../spellings.js';
import { isDirectory } from '../stat.js';
import { failure, tolerating } from './failures.js';
import { inspect } from './inspect.js';

/**
 * Some of Windows's drivers, such as RAM disks, cannot tell a real path. Wine cannot tell a long
 * one.
 */
const NO_REAL_PATH = ['UNKNOWN', 'EISDIR'];

export class PathGuard {
  readonly #checkedParents = new Set<string>();
  readonly #spellings = new Spellings();
  #mounts: MountTable | undefined;

  /** Throws if a symlink lies on the way. Node cannot refuse one as it opens, so we look before. */
  direct(path: string): string {
    const parent = parentOf(path);
    if (!this.#checkedParents.has(parent) && !this.#isReal(parent))
      throw failure('ELOOP', 'open', parent);
    this.#checkedParents.add(parent);
    return path;
  }

  #isReal(directory: string): boolean {
    const real = tolerating(NO_REAL_PATH, () => realPath(directory));
    if (real !== undefined) return real === directory;
    return isRoot(directory) || isDirectory(inspect(this.exact(directory)));
  }

  isDirect(path: string): boolean {
    return attempt(() => this.direct(path)) !== undefined;
  }

  /** Call when a directory may have been moved or removed. */
  forget(): void {
    this.#checkedParents.clear();
  }

  /**
   * Also throws if the name is spelt otherwise. Where case is ignored, README.md finds Readme.md,
   * and a rename between the two would look done. It goes by the listing alone: FUSE goes on
   * finding the other spelling after the file has moved.
   */
  exact(path: string): string {
    if (this.#spellings.lookAlike(this.direct(path)) !== undefined)
      throw failure('ENOENT', 'inspect', path);
    return path;
  }

  readonly isMount = (path: string): boolean => {
    this.#mounts ??= readMounts();
    if (this.#mounts.size > 0) return this.#mounts.has(path);
    return inspect(path).dev !== inspect(parentOf(path)).dev;
  };
}
