// What a backend hands to the comparison: trees that lie over the host, as an overlay's upper
// directory does.
import { childOf, nameOf } from '../../base/paths.js';
import type { Stat } from '../../base/fs/stat.js';
import type { Change, DirectoryTime } from '../../tree/model.js';
import type { Changes } from '../../tree/stream.js';
import type { LinkFindings } from './hard-links.js';

export interface LayerNode {
  name: string;
  /** Undefined for a whiteout: the host's entry is deleted. */
  stat: Stat | undefined;
  children?: LayerNode[];
  /** How many entries the directory holds on disk, if not as many as `children`. */
  stored?: number;
  /** This directory hides the host's entries that it does not name. */
  opaque?: boolean;
  /** Its stat has the no-dump flag, and the layer's entry does not. */
  hasLostNoDump?: boolean;
  /** For an opaque directory: when it was made, in milliseconds. */
  madeAt?: number;
  /**
   * Set if this is a renamed directory of the host: its old path, or only its old name if it has
   * stayed in the same parent.
   */
  from?: string;
  /** Only here for its children: its own attributes and time are not the run's doing. */
  passive?: boolean;
  /** A file that whatif copied from the host, and that the command has not touched. */
  isHostCopy?: boolean;
  /** The mtime of this directory was set on purpose. */
  touched?: boolean;
  /** Set if it is the copy-up of a host entry: when that was made, in milliseconds. */
  copiedAt?: number;
  /**
   * Whether it is another file than the one that the host has at its path, however equal. Undefined
   * leaves that to the comparison's `isHostFile`.
   */
  fresh?: boolean;
  /** The host file that it is known to be the copy of, under whatever name. */
  original?: Stat;
  /** The command saw this version under all names of `original`, also those that no layer has. */
  isShared?: boolean;
  /** It has extended attributes with this prefix, which must not reach the host. */
  marks?: string;
  /** Where the file is kept, if not at its place in the tree. Relative, as in `Layer`. */
  source?: string;
  /** As in a change. Then `source` is a path of the host. */
  borrowed?: Stat;
}

export interface Layer {
  path: string;
  /** The host path that it lies over, if a directory above has been renamed. */
  origin?: string;
  /** Where `root` is kept, relative to the directory that sources are relative to. */
  source: string;
  root: LayerNode;
}

export interface Compared {
  changes: Changes;
  times: DirectoryTime[];
  /** Files of the layer that equal the host's. */
  unchanged: Change[];
  links: LinkFindings;
}

/**
 * Turns each `from` in a tree into an absolute path. Gives those paths, which are the host
 * directories that renames have taken away.
 */
export function resolveRenames(directory: LayerNode, origin: string): string[] {
  const renamed: string[] = [];
  const pending = [{ directory, origin }];
  for (const parent of pending) {
    for (const child of parent.directory.children ?? []) {
      if (!child.children) continue;
      const usualOrigin = childOf(parent.origin, child.name);
      if (child.from !== undefined && nameOf(child.from) === child.from)
        child.from = childOf(parent.origin, child.from);
      if (child.from === usualOrigin) delete child.from;
      if (child.from !== undefined) renamed.push(child.from);
      pending.push({ directory: child, origin: child.from ?? usualOrigin });
    }
  }
  return renamed;
}
