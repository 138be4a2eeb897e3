// What the comparison needs to know besides the layers.
import type { statEach, walk } from '../../base/fs/batch.js';
import type { ProgressMonitor } from '../../base/progress.js';
import type { Stat } from '../../base/fs/stat.js';
import type { LayerNode } from './layer.js';
import type { Overflow } from './overflow.js';

/** A node of a layer, with where it stands. */
export interface PlacedNode {
  node: LayerNode;
  path: string;
  /** The host path that it lies over, which differs from `path` in a renamed directory. */
  origin: string;
  source: string;
  /** Whether the host's entries here are hidden unless named. */
  isOpaque: boolean;
  /**
   * The host's directory that this is in. Undefined when there is none, and so nothing to look up.
   */
  parent: Stat | undefined;
}

export interface Comparison {
  directory: string;
  /** When the run began, in milliseconds. */
  since: number;
  /** Paths that are not the run's business, with all below them. */
  excluded: readonly string[];
  monitor: ProgressMonitor;
  /** The paths at which the command has cleared a flag of chattr. */
  unflagged?: ReadonlySet<string> | undefined;
  /** As in `RunSite`. */
  wasAbsent?: ((path: string) => boolean) | undefined;
  /** Where the old versions' stats come from, if not from the host as it is now. */
  host?: { statEach: typeof statEach; walk: typeof walk };
  /** Whether a node that does not say so itself is a copy of the host's file at its path. */
  isHostFile?: (placed: PlacedNode, host: Stat, sameContent: boolean) => boolean;
  /** With this, a long list of changes goes to disk too. It has the nodes that the trees lack. */
  overflow?: Pick<Overflow, 'isEmpty' | 'has' | 'take'> | undefined;
}
