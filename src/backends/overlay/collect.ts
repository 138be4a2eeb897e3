// Collects the changes of a run from wherever its layers lie: in the store, or outside it.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { raw } from '../../base/text/bytes.js';
import { copySources } from '../../tree/copies.js';
import { compareChanges, isBorrowing } from '../../tree/model.js';
import { openSources } from '../../tree/sources.js';
import type { RunSite, Scanned } from '../backend.js';
import { storeLabelWarnings } from '../selinux/warnings.js';
import { Overflow } from '../scan/overflow.js';
import { indexOf, type StreamedSet, withIndex } from '../../tree/stream.js';
import type { OverlayManifest } from './manifest.js';
import { scanLayers } from './scan.js';
import { unlockLayers } from './unlock.js';

export { findMovedAway } from '../scan/private-files.js';
export { findMissed } from './rootless/missed.js';

/** The new versions stay where they are, in the layers. */
export async function collectStored(
  manifest: OverlayManifest,
  site: RunSite,
): Promise<Scanned<StreamedSet>> {
  const { directory, run, since, wasAbsent, reporter: monitor } = site;
  const where = { directory, prefix: `${run}/`, since, wasAbsent, monitor };
  const { closed, ...scanned } = await scanLayers(manifest, {
    ...where,
    overflow: new Overflow(directory),
  });
  await unlockLayers(site, manifest, closed);
  return scanned;
}

/**
 * These layers, in `directory`, go away with the run. So the new versions are copied to the store.
 */
export async function collectTransient(
  manifest: OverlayManifest,
  site: RunSite,
  directory: string,
): Promise<Scanned<StreamedSet>> {
  const { since, wasAbsent, reporter: monitor } = site;
  const where = { directory, prefix: '', since, wasAbsent, monitor };
  const { set, notes, disturbances } = await scanLayers(manifest, where);
  await openSources(set);
  const folder = join(site.run, 'kept');
  mkdirSync(raw(join(site.directory, folder)), 0o700);
  return {
    set: await copySources(set, site.directory, folder, monitor, isBorrowing),
    notes,
    disturbances,
  };
}

export const withLabelWarnings = (
  scanned: Scanned<StreamedSet>,
  site: RunSite,
): Scanned<StreamedSet> => ({
  ...scanned,
  commitWarnings: storeLabelWarnings(site.directory, indexOf(scanned.set.changes)),
});

export function joinScans(
  first: Scanned<StreamedSet>,
  second: Scanned<StreamedSet>,
): Scanned<StreamedSet> {
  const addsChanges = second.set.changes.length > 0;
  const changes = addsChanges
    ? withIndex(
        first.set.changes,
        [...indexOf(first.set.changes), ...second.set.changes].sort(compareChanges),
      )
    : first.set.changes;
  return {
    set: { ...first.set, changes, times: first.set.times.concat(second.set.times) },
    notes: [...new Set([...first.notes, ...second.notes])],
    disturbances: [...(first.disturbances ?? []), ...(second.disturbances ?? [])],
    isFresh: first.isFresh && !addsChanges,
  };
}
