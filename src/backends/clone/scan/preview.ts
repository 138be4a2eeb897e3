// Reads the changes of clones that are still in use. A scan puts the real paths into the command's
// files, which a preview must not do. It makes drafts of those files instead.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { perform } from '../../../base/fs/batch.js';
import { optional, setAllAttributes, setMtime } from '../../../base/fs/operations.js';
import { createLink } from '../../../base/fs/portable/links.js';
import { openMode } from '../../../base/fs/stat.js';
import { newId } from '../../../base/ids.js';
import { encode, raw } from '../../../base/text/bytes.js';
import type { StreamedSet } from '../../../tree/stream.js';
import type { RunSite, Scanned } from '../../backend.js';
import { planRelocation } from '../relocate/to-host.js';
import type { RunSetup, ScannableClone } from '../run-files.js';
import { type ChangedFile, type CloneLayer, filesOf } from './layer.js';
import { judgeLayers } from './scan.js';

/** Writes each file as it would be on the host, and makes that its node's source. */
async function writeDrafts(
  directory: string,
  scratch: string,
  files: readonly ChangedFile[],
  versions: ReadonlyMap<string, Buffer | string>,
): Promise<void> {
  // A frozen project and the clones around it have their drafts in one directory.
  const prefix = newId();
  const operations = files.flatMap(({ node, stat, location }, index) => {
    const version = versions.get(location);
    if (version === undefined) return [];
    node.source = join(scratch, `${prefix}-${index}`);
    const draft = join(directory, node.source);
    if (typeof version === 'string') {
      createLink(version, draft, false);
      node.stat = { ...stat, target: version, size: encode(version).length };
      return [optional(['chown', draft, stat.uid, stat.gid]), optional(setMtime(draft, stat))];
    }
    writeFileSync(raw(draft), version, { mode: 0o600 });
    node.stat = { ...stat, size: version.length };
    const attributes = setAllAttributes(draft, { ...stat, mode: openMode(stat) });
    return [...attributes, setMtime(draft, stat)].map(optional);
  });
  await perform(operations);
}

/** `scratch` is a directory for the drafts, relative to the sandbox's. */
export async function previewLayers(
  site: RunSite,
  setup: RunSetup,
  clones: readonly ScannableClone[],
  layers: readonly CloneLayer[],
  scratch: string,
): Promise<Scanned<StreamedSet> & { relocated: string[] }> {
  const files = filesOf(layers);
  const versions = new Map<string, Buffer | string>();
  const set = (location: string, version: Buffer | string): void => {
    versions.set(location, version);
  };
  const drafter = { setContent: set, setTarget: set };
  const { broken, relocated, drafted } = await planRelocation(site, setup, clones, files, drafter);
  await writeDrafts(site.directory, scratch, drafted, versions);
  const scanned = await judgeLayers(site, setup, clones, layers, broken);
  return { ...scanned, relocated };
}
