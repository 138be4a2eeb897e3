// Chooses where a run's layers lie. They belong in the run's directory in the store. A transient
// layer lies elsewhere, and its changes are copied to the store when the command has ended.
import { mountOf, type MountTable } from '../../base/platform/mounts.js';
import { type Job, Unavailable } from '../backend.js';
import { canHoldLayers, type Privilege } from './privilege.js';

export interface LayerStorage {
  /** Whether the store can hold layers. If not, all are transient. */
  isStoreFit: boolean;
  /** Whether the stage, which is a tmpfs, can. */
  isMemoryFit: boolean;
  /** Where the transient layers lie, if not on the stage: see scratch.ts. */
  scratch?: string;
  notes: string[];
}

const NO_PLACE =
  "neither the store nor, before Linux 6.6, memory can hold an ordinary user's layers";
const FIX = 'Set WHATIF_HOME to a directory on a local disk, or on a volume.';

export async function chooseStorage(
  job: Job,
  privilege: Privilege,
  mounts: MountTable,
): Promise<LayerStorage> {
  const isStoreFit = canHoldLayers(mountOf(job.directory, mounts)?.type, privilege);
  const isMemoryFit = canHoldLayers('tmpfs', privilege);
  const storage = { isStoreFit, isMemoryFit, notes: [] };
  if (isStoreFit || isMemoryFit) return storage;

  const { makeScratch } = await import('./rootless/scratch.js');
  const scratch = await makeScratch(mounts);
  if (scratch !== undefined) return { ...storage, scratch };
  const mayFallBack = job.passedOver !== undefined;
  if (mayFallBack) throw new Unavailable(NO_PLACE, FIX);
  // The user has asked for the overlay, and most commands work.
  const risk = 'removing or replacing a directory could fail with "Input/output error"';
  return { ...storage, notes: [`${risk}: ${NO_PLACE}. ${FIX}`] };
}
