// Turns a run's clones into its change set: reads what differs from the manifests, puts the real
// paths back, and compares that with the host as it was when the clones were made.
import { join } from 'node:path';
import { isWithin, isWithinAny, nameOf } from '../../../base/paths.js';
import { forEachYielding } from '../../../base/progress.js';
import { SPOOL_LIMITS } from '../../../base/fs/spool.js';
import { View } from '../../../base/stream.js';
import type { Disturbance } from '../../../base/disturbance.js';
import { isRootUser, uid } from '../../../base/platform/user.js';
import type { Listing } from '../../../tree/listing.js';
import { bringsVersion, type Change } from '../../../tree/model.js';
import type { RunSite, Scanned } from '../../backend.js';
import { compare, type Comparison } from '../../scan/compare.js';
import type { LinkFindings } from '../../scan/hard-links.js';
import { noteDropped } from '../../scan/notes.js';
import { settle } from '../../scan/settle.js';
import { cloneLabelWarnings, storeLabelWarnings } from '../../selinux/warnings.js';
import { type BrokenResults, relocateToHost } from '../relocate/to-host.js';
import { moveToRealName, realNames } from '../relocate/names.js';
import { hasMark } from '../host-links.js';
import { TREE } from '../environment/layout.js';
import { runDirectoryOf, type RunSetup, type ScannableClone } from '../run-files.js';
import { CloneReader } from '../reader.js';
import { amend, type StreamedSet } from '../../../tree/stream.js';
import {
  type ChangedFile,
  type CloneLayer,
  filesOf,
  isUntouched,
  type LayerOptions,
  readLayer,
} from './layer.js';
import {
  noteHostLinks,
  noteMisnamed,
  noteOuterLinks,
  noteSharedPaths,
  warnOfBrokenResults,
} from './notes.js';

/** Another user's file that was moved can only be committed as a copy, which is ours. */
function takeOwnership(change: Change): void {
  if (!bringsVersion(change)) return;
  const owner = change.after.uid;
  if (owner !== uid && owner !== change.before?.uid) change.after = { ...change.after, uid };
}

/** The listings stand in for the host, so that what has happened there since is not the command's. */
export function asHost(listings: readonly Listing[]): Required<Comparison>['host'] {
  const listingOf = (path: string): Listing | undefined =>
    listings.findLast(({ top }) => isWithin(path, top));
  return {
    statEach: (items, pathOf, receive) =>
      forEachYielding(items, (item, index) => {
        const path = pathOf(item);
        receive(item, listingOf(path)?.at(path)?.stat, index);
      }),
    walk(tops, { depth: deepest = Infinity, skip = [] }, visit) {
      const skipped = new Set(skip);
      const enters = (path: string, depth: number): boolean =>
        depth < deepest && !skipped.has(path);
      return forEachYielding(tops, (start, top) => {
        for (const { entry, path, depth } of listingOf(start)?.walk(start, enters) ?? [])
          visit({ path, name: nameOf(path), depth, stat: entry.stat, hints: undefined, top });
      });
    },
  };
}

function overflowOf(layers: readonly CloneLayer[]): Comparison['overflow'] {
  return {
    // A short list of changes is held in memory, wherever its files have waited.
    isEmpty: filesOf(layers).length <= SPOOL_LIMITS.held,
    has: (directory) => layers.some(({ spilled }) => spilled.parents.has(directory)),
    *take() {
      for (const { spilled } of layers)
        for (const { parent, node } of spilled.files) yield [parent, node];
    },
  };
}

async function compareWithManifests(
  site: RunSite,
  clones: readonly ScannableClone[],
  layers: readonly CloneLayer[],
): Promise<{ set: StreamedSet; links: LinkFindings }> {
  const { directory, since, reporter: monitor } = site;
  const excluded = [
    ...new Set([
      ...clones.flatMap((clone) => clone.excluded),
      ...layers.flatMap(({ unseen }) => unseen),
    ]),
  ];
  const host = asHost(clones.map(({ manifest }) => manifest.host));
  const compared = await compare(
    layers.map(({ layer }) => layer),
    { directory, since, excluded, monitor, host, overflow: overflowOf(layers) },
  );

  const set = await settle(compared, directory, excluded, monitor);
  if (!isRootUser) set.changes = amend(set.changes, takeOwnership);
  return { set, links: compared.links };
}

/** The real paths must be in the layers' files by now, but for those that are `broken`. */
export async function judgeLayers(
  site: RunSite,
  setup: RunSetup,
  clones: readonly ScannableClone[],
  layers: readonly CloneLayer[],
  broken: BrokenResults,
): Promise<Scanned<StreamedSet>> {
  const { set, links } = await compareWithManifests(site, clones, layers);
  const dropped = layers.flatMap((layer) => layer.dropped);
  // That nothing reaches a hidden path is what the user has asked for.
  const isHidden = (path: string): boolean => isWithinAny(path, setup.hidden ?? []);
  const notes = [...setup.notes, ...noteDropped(dropped.filter(isHidden))];
  const work = View.of(set.changes).filter((change) => !site.isPrivate?.(change));
  const excluded = clones.flatMap((clone) => clone.excluded);
  const leadsToHost = (target?: string): boolean =>
    target !== undefined && (hasMark(target) || excluded.includes(target));
  const symlinks = [...work.filter(({ after }) => leadsToHost(after?.target))];
  const replaced = dropped.filter((path) => !isHidden(path));
  const disturbances = [
    ...noteSharedPaths(symlinks, excluded, replaced),
    ...noteHostLinks(
      symlinks,
      layers.flatMap(({ lostLinks }) => lostLinks),
    ),
    ...noteMisnamed(layers),
    ...noteOuterLinks(links.split),
  ].map((text): Disturbance => ({ code: 'wrong-result', text }));
  const commitWarnings = [
    ...warnOfBrokenResults(work, broken),
    ...(await cloneLabelWarnings(work)),
    ...storeLabelWarnings(set.directory, work),
  ];
  return { set, notes, disturbances, commitWarnings };
}

export async function readLayers(
  site: RunSite,
  setup: RunSetup,
  clones: readonly ScannableClone[],
  reader: CloneReader,
  leftOut?: LayerOptions['leftOut'],
): Promise<CloneLayer[]> {
  const tree = setup.paths?.find(({ inRun }) => inRun === join(runDirectoryOf(site), TREE));
  const options = { leftOut, ...(tree && { realName: realNames(tree) }) };
  const layers: CloneLayer[] = [];
  for (const clone of clones) layers.push(await readLayer(site, clone, reader, options));
  return layers;
}

export interface Touched {
  /** The files that have other names. */
  linked: readonly ChangedFile[];
  isNothing: boolean;
}

/** The command must have ended. Also gives what it has touched in each clone, changed or not. */
export async function scanClones(
  site: RunSite,
  setup: RunSetup,
  clones: readonly ScannableClone[],
): Promise<{ scanned: Scanned<StreamedSet>; touched: Touched[] }> {
  const reader = new CloneReader(runDirectoryOf(site), site.reporter);
  let layers = await readLayers(site, setup, clones, reader);
  const misnamed = layers.flatMap((layer) => layer.misnamed);
  for (const { from, to } of misnamed.toReversed()) moveToRealName(from, to);
  if (misnamed.length > 0) layers = await readLayers(site, setup, clones, reader);
  const broken = await relocateToHost(site, setup, clones, filesOf(layers));
  const scanned = await judgeLayers(site, setup, clones, layers, broken);
  const touched = layers.map((layer) => ({ linked: layer.linked, isNothing: isUntouched(layer) }));
  // A chmod moves a ctime, and so does the removal of another name.
  scanned.isFresh = !reader.hasOpened && touched.every(({ linked }) => linked.length === 0);
  return { scanned, touched };
}
