// Leaves nothing in a run's directory that its owner could not remove with `rm -rf`. overlayfs
// gives its work directories mode 000, and a layer holds copies of directories that the user may
// not write.
import { childOf } from '../../base/paths.js';
import { perform } from '../../base/fs/batch.js';
import { optional } from '../../base/fs/operations.js';
import { isRootUser } from '../../base/platform/user.js';
import type { RunSite } from '../backend.js';
import { type ClosedDirectory, type OverlayManifest, writeManifest } from './manifest.js';

const OWNER_BITS = 0o700;
/** To open these is quicker than to remove them, which may wait for the disk. */
const WORK_DIRECTORIES = ['work', 'work/incompat', 'work/incompat/volatile'];

/** Call when the layers have been scanned, with the closed directories that the scan has found. */
export async function unlockLayers(
  site: RunSite,
  manifest: OverlayManifest,
  closed: ClosedDirectory[],
): Promise<void> {
  if (isRootUser) return;
  // If whatif is killed before the scan is stored, the next scan needs the true modes.
  if (closed.length > 0) writeManifest(site, { ...manifest, opened: closed });
  const runDirectory = childOf(site.directory, site.run);
  // This is a courtesy, and no reason to lose a run: whatif itself can remove closed directories.
  await perform([
    ...manifest.layers.flatMap(({ name }) =>
      WORK_DIRECTORIES.map((below) =>
        optional(['chmod', `${runDirectory}/${name}.work/${below}`, OWNER_BITS]),
      ),
    ),
    ...closed.map(({ source, mode }) =>
      optional(['chmod', childOf(site.directory, source), mode | OWNER_BITS]),
    ),
  ]);
}

/** Takes that back, for a second scan. Those that were never opened are out of reach, and fine. */
export function relockLayers(site: RunSite, { opened = [] }: OverlayManifest): Promise<void> {
  return perform(
    opened
      .toReversed()
      .map(({ source, mode }) => optional(['chmod', childOf(site.directory, source), mode])),
  );
}
