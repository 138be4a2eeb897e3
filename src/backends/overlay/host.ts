// Answers the layout's questions about the host by looking at the real filesystem.
import { type Dirent, lstatSync, readdirSync, type Stats } from 'node:fs';
import { attempt } from '../../base/errors.js';
import { isWithin } from '../../base/paths.js';
import type { FileType } from '../../base/fs/stat.js';
import type { MountTable } from '../../base/platform/mounts.js';
import { mayEnter, mayRead, mayWrite } from '../../base/platform/user.js';
import { decode, raw } from '../../base/text/bytes.js';
import type { DirectoryEntry, Host } from './parts.js';

/** In bytes. These copies are made for every run, so they are kept small. The user's work gets more
 * room, since a file that is a mount of its own cannot be copied later. */
const COPY_LIMITS = { project: 1e9, elsewhere: 64e6, file: 16e6 };
const BLOCK_BYTES = 512;

function typeOf(entry: Stats | Dirent<string | Buffer>): FileType {
  if (entry.isDirectory()) return 'directory';
  if (entry.isFile()) return 'file';
  if (entry.isSymbolicLink()) return 'symlink';
  if (entry.isFIFO()) return 'fifo';
  if (entry.isSocket()) return 'socket';
  return 'device';
}

export class RealHost implements Host {
  /** Files that the user could have changed, and that get no copy for their size. */
  readonly tooLarge: string[] = [];
  readonly mayEnter = mayEnter;
  readonly mayWrite = mayWrite;
  readonly #bytesLeft = { project: COPY_LIMITS.project, elsewhere: COPY_LIMITS.elsewhere };

  constructor(
    private readonly project: string,
    private readonly mounts: MountTable,
  ) {}

  typeOf(path: string): FileType | undefined {
    return attempt(() => typeOf(lstatSync(raw(path))));
  }

  list(directory: string): DirectoryEntry[] | undefined {
    const entries = attempt(() =>
      readdirSync(raw(directory), { withFileTypes: true, encoding: 'buffer' }),
    );
    return entries?.map((entry) => ({ name: decode(entry.name), type: typeOf(entry) }));
  }

  canCopy(path: string): boolean {
    const stats = attempt(() => lstatSync(raw(path)));
    if (!stats || !mayRead(path)) return false;
    // Holes are not copied.
    const size = Math.min(stats.size, stats.blocks * BLOCK_BYTES);
    const budget = isWithin(path, this.project) ? 'project' : 'elsewhere';
    const isSmallEnough =
      size <= COPY_LIMITS.file || (budget === 'project' && this.mounts.has(path));
    const fits = isSmallEnough && size <= this.#bytesLeft[budget];
    if (fits) this.#bytesLeft[budget] -= size;
    else if (mayWrite(path)) this.tooLarge.push(path);
    return fits;
  }
}
