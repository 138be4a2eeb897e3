// Copies a part of a tool's directory or cache that was left out, when the command is about to write
// there. Its call waits meanwhile: see native/fence/guard.c. Each step replaces one host link, and a
// directory gets host links in turn, so a write to a huge cache copies little.
import { appendFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../../base/errors.js';
import { perform, removeTree } from '../../../base/fs/batch.js';
import { entriesOf } from '../../../base/fs/names.js';
import { parentOf, rebase } from '../../../base/paths.js';
import { decode, raw } from '../../../base/text/bytes.js';
import { Listing } from '../../../tree/listing.js';
import { relist } from '../../../tree/relist.js';
import type { RunSite } from '../../backend.js';
import { asHostLink, hostLinkAbove, targetOnHost } from '../host-links.js';
import { writeManifest } from '../manifest-file.js';
import { CloneManifest } from '../manifest.js';
import { graftFilesOf, runDirectoryOf } from '../run-files.js';
import { Copier, keepingAttributes } from './copier.js';
import { cannotBeCopied } from './list-part.js';
import type { MadeClone } from './make-clone.js';

/** The files in a directory are copied with it, unless they are more or larger. */
const SMALL = { files: 100, bytes: 1e6 };

/** Of the entry, with host links for most of what is in it. Undefined if it cannot be copied. */
async function listTop(top: string): Promise<Listing | undefined> {
  const isSmall = entriesOf(top).filter(({ isDirectory }) => !isDirectory).length <= SMALL.files;
  const host = await relist(
    { location: top, before: new Listing(top) },
    {
      takes(found) {
        const { path, stat } = found;
        if (path === top) return !cannotBeCopied(path, stat);
        const isSmallFile = stat.type === 'file' && isSmall && stat.size <= SMALL.bytes;
        const isCopied = stat.type === 'symlink' || (isSmallFile && !cannotBeCopied(path, stat));
        if (!isCopied) found.stat = asHostLink(stat, targetOnHost(path));
        return true;
      },
    },
  );
  return host.root && host;
}

export class LateCopier {
  #count = 0;

  constructor(private readonly site: RunSite) {}

  /** False if that host link stays. */
  async #replace(clone: MadeClone, path: string): Promise<boolean> {
    const { site } = this;
    const location = rebase(path, clone.scope, join(site.directory, clone.source));
    const isInPlace =
      attempt(() => decode(readlinkSync(raw(location), 'buffer'))) === targetOnHost(path);
    const host = isInPlace ? await listTop(path) : undefined;
    if (!host) return false;

    const manifest = new CloneManifest(host);
    const draft = join(runDirectoryOf(site), 'late-copy');
    const copier = new Copier(manifest, draft, [], {});
    await copier.makeEntries(new Set());
    await copier.finish();
    // A directory has to be open to be moved.
    const exchange = (): Promise<void> => perform([['exchange', draft, location]]);
    await keepingAttributes(parentOf(location), () => keepingAttributes(draft, exchange, location));
    await removeTree(draft);
    // The command's other processes go on, and all that they would change here waits too.
    manifest.copies = await relist({ location, before: manifest.copies }, {});

    const files = graftFilesOf(site);
    await writeManifest(files.manifest(this.#count++), manifest);
    appendFileSync(raw(files.list), `${JSON.stringify(path)}\n`);
    clone.manifest.graft(manifest);
    return true;
  }

  /** Copies what lies on the way to a host path, and that itself. False if nothing was copied. */
  async copyUpTo(clone: MadeClone, path: string): Promise<boolean> {
    let hasCopied = false;
    for (;;) {
      const link = hostLinkAbove(clone.manifest, path);
      if (link === undefined || clone.places?.purposeOf(link) === 'document') return hasCopied;
      if (!(await this.#replace(clone, link))) return hasCopied;
      hasCopied = true;
    }
  }
}
