// All that the steps of making one repository's branch share.
import type { Repository } from '../repository.js';
import type { HostRepository } from './host.js';
import type { LargeFiles } from './lfs.js';
import type { BranchOptions, LeftReason, Work } from './model.js';
import type { Workshop } from './workshop.js';

export interface Bench {
  work: Work;
  options: BranchOptions;
  host: HostRepository;
  /** The sandbox's changes in the git directory with the work tree's HEAD and index. */
  own: Repository;
  /** For a frozen project, the files of both git directories as they were then. */
  frozen: { own: Repository; common: Repository } | undefined;
  workshop: Workshop;
  largeFiles: LargeFiles;
  /** Notes a change that does not come along. */
  leave: (path: string, reason: LeftReason) => void;
}
