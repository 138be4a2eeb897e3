// The manifest: a tree that says, for each path of a cloned directory, what the host held when the
// clone was made, and what the clone held before the command ran.
import { childOf, isWithin, nameOf, parentOf } from '../../../base/paths.js';
import { unbundle } from './bundle.js';
import type { ManifestEntry } from './entry.js';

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
    const directory = this.#lastParent.entry;
    const name = nameOf(path);
    if (!directory.children?.has(name)) unbundle(directory);
    return directory.children?.get(name);
  }

  /** All entries from `top` down, parents first, but none below a path in `skipped`. Unbundles. */
  *entries(top = this.scope, skipped?: ReadonlySet<string>): Generator<LocatedEntry> {
    const first = this.at(top);
    const pending: LocatedEntry[] = first ? [{ entry: first, path: top, depth: 0 }] : [];
    for (let next = pending.pop(); next; next = pending.pop()) {
      yield next;
      const { entry, path, depth } = next;
      if (!entry.children || skipped?.has(path)) continue;
      unbundle(entry);
      for (const [name, child] of entry.children)
        pending.push({ entry: child, path: childOf(path, name), depth: depth + 1 });
    }
  }

  /** All entries below the root that are in no bundle. Hard-linked files never are. */
  *unbundledEntries(): Generator<{ entry: ManifestEntry; directory: string; name: string }> {
    for (const { entry: parent, path: directory } of this.directories()) {
      for (const [name, entry] of parent.children ?? []) yield { entry, directory, name };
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
