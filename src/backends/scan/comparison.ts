// What the comparison needs to know besides the layers.
import type { statEach, walk } from '../../base/fs/batch.js';
import type { ProgressMonitor } from '../../base/progress.js';
import type { Overflow } from './overflow.js';

export interface Comparison {
  directory: string;
  /** When the run began, in milliseconds. */
  since: number;
  /** Paths that are not the run's business, with all below them. */
  excluded: readonly string[];
  monitor: ProgressMonitor;
  /** As in `RunSite`. */
  wasAbsent?: ((path: string) => boolean) | undefined;
  /** Where the old versions' stats come from, if not from the host as it is now. */
  host?: { statEach: typeof statEach; walk: typeof walk };
  /** With this, a long list of changes goes to disk too. It has the nodes that the trees lack. */
  overflow?: Overflow | undefined;
}
