// What git knows about an old version of a file that is no longer on the host.
import { readFileSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { isBelow, parentOf, tailOf, withSlashes } from '../base/paths.js';
import { hasCoarseTimes } from '../base/fs/clock.js';
import { repositoryFinder } from '../base/fs/project.js';
import type { Stat } from '../base/fs/stat.js';
import { raw } from '../base/text/bytes.js';
import {
  cachedField,
  caches,
  type GitIndex,
  type IndexEntry,
  parseIndex,
  WHOLE_VERSION,
} from './index-file.js';
import { indexPathOf } from './layout.js';
import { runGitForBytes } from './run.js';

const REGULAR_FILE = 0o100000;
const TYPE_BITS = 0o170000;

/** Looks files up in one index. */
export class TrackedFiles {
  readonly #entries = new Map<string, IndexEntry>();

  constructor(
    private readonly workTree: string,
    private readonly index: GitIndex | undefined,
  ) {
    for (const entry of index?.entries ?? []) this.#entries.set(entry.path, entry);
  }

  has(path: string): boolean {
    return this.#entries.has(withSlashes(tailOf(path, this.workTree)));
  }

  /** The digest of that version of the file, if the index entry was made from that very version. */
  digestOf(path: string, version: Stat): string | undefined {
    if (!this.index || !isBelow(path, this.workTree) || hasCoarseTimes(version)) return undefined;
    const entry = this.#entries.get(withSlashes(tailOf(path, this.workTree)));
    if (!entry || (cachedField(this.index, entry, 'mode') & TYPE_BITS) !== REGULAR_FILE)
      return undefined;
    return caches(this.index, entry, version, WHOLE_VERSION) ? entry.id : undefined;
  }
}

/** Gives a function from a path to the index of the host's repository around it. */
function indexFinder(): (path: string) => TrackedFiles | undefined {
  const repositoryOf = repositoryFinder();
  const known = new Map<string, TrackedFiles>();
  return (path) => {
    const workTree = repositoryOf(parentOf(path));
    if (workTree === undefined) return undefined;
    let tracked = known.get(workTree);
    if (!tracked) {
      const bytes = attempt(() => readFileSync(raw(indexPathOf(workTree))));
      tracked = new TrackedFiles(workTree, bytes && parseIndex(bytes));
      known.set(workTree, tracked);
    }
    return tracked;
  };
}

/**
 * Gives a function like `TrackedFiles.digestOf`, which asks the host's repository around each path.
 */
export function trackedDigestFinder(): (path: string, version: Stat) => string | undefined {
  const indexOf = indexFinder();
  return (path, version) => indexOf(path)?.digestOf(path, version);
}

/** Gives a function that tells the paths which lie in a work tree, and not in its index. */
export function untrackedTest(): (path: string) => boolean {
  const indexOf = indexFinder();
  return (path) => indexOf(path)?.has(path) === false;
}

/** The content with this digest, from the host's repository around the path. It is not checked. */
export async function readBlob(
  path: string,
  digest: string,
  limit: number,
): Promise<Buffer | undefined> {
  const workTree = repositoryFinder()(parentOf(path));
  if (workTree === undefined) return undefined;
  const words = ['-C', workTree, 'cat-file', 'blob', digest];
  // Without git, or without that object, the content is simply not known.
  return runGitForBytes(words, { limit: limit + 1 }).catch(() => undefined);
}
