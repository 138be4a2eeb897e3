// The manifest: a tree that says, for each path of a cloned directory, what the host held when the
// clone was made, and what the clone held before the command ran.
import { childOf, isWithin, nameOf, parentOf } from '../../../base/paths.js';
import type { Stat } from '../../../fs/stat.js';

export interface ManifestEntry {
  /** The host's version. Undefined for what an earlier run of the sandbox added. */
  host?: Stat | undefined;
  /**
   * What the command is to see: the very object `host`, unless an earlier run changed the entry.
   * Undefined for what an earlier run deleted.
   */
  wanted?: Stat | undefined;
  /** What the copy came out as. Undefined until it is made, and if it could not be. */
  copied?: Stat | undefined;
  /** Set for the version of an earlier run: where its content is. A directory has none: ''. */
  source?: string | undefined;
  /** The host file whose inode this has, if an earlier run linked to it or changed its attributes. */
  linkTo?: string | undefined;
  /** The host's version may change without a new ctime, so a later run must not reuse the copy. */
  isRacy?: boolean;
  children?: Map<string, ManifestEntry> | undefined;
}

/** Whether the command is to see the entry just as the host has it. */
export const isHostVersion = ({ host, wanted, linkTo }: ManifestEntry): boolean =>
  wanted === host && linkTo === undefined;

export interface LocatedEntry {
  entry: ManifestEntry;
  /** On the host. */
  path: string;
  depth: number;
}

export class CloneManifest {
  /** Paths are mostly looked up in order, so the last directory is likely to be the next. */
  #lastParent: { path: string; entry: ManifestEntry } | undefined;

  constructor(
    /** The host directory that `root` stands for. */
    readonly scope: string,
    readonly root: ManifestEntry,
  ) {}

  at(path: string): ManifestEntry | undefined {
    if (path === this.scope) return this.root;
    if (!isWithin(path, this.scope)) return undefined;
    const parent = parentOf(path);
    if (this.#lastParent?.path !== parent) {
      const entry = this.at(parent);
      if (!entry) return undefined;
      this.#lastParent = { path: parent, entry };
    }
    return this.#lastParent.entry.children?.get(nameOf(path));
  }

  /** All entries from `top` down, parents first, but none below a path in `skipped`. */
  *entries(top = this.scope, skipped?: ReadonlySet<string>): Generator<LocatedEntry> {
    const first = this.at(top);
    const pending: LocatedEntry[] = first ? [{ entry: first, path: top, depth: 0 }] : [];
    for (let next = pending.pop(); next; next = pending.pop()) {
      yield next;
      const { entry, path, depth } = next;
      if (!entry.children || skipped?.has(path)) continue;
      for (const [name, child] of entry.children)
        pending.push({ entry: child, path: childOf(path, name), depth: depth + 1 });
    }
  }

  /** The entries that have children, parents first. Much faster than filtering `entries`. */
  directories(): LocatedEntry[] {
    const found: LocatedEntry[] = [{ entry: this.root, path: this.scope, depth: 0 }];
    for (const { entry, path, depth } of found) {
      entry.children?.forEach((child, name) => {
        if (child.children)
          found.push({ entry: child, path: childOf(path, name), depth: depth + 1 });
      });
    }
    return found;
  }
}
