// Reads the clone into a change set: what differs from the manifest becomes a layer over the host as it was then.
import { childOf, nameOf, parentOf } from '../../base/paths.js';
import { bringsVersion, type Change, type ChangeSet } from '../../changes/model.js';
import { asMeant } from '../../changes/stand-in.js';
import {
  isDirectory,
  sameAttributes,
  sameMtime,
  sameShape,
  sameStamp,
  type Stat,
} from '../../fs/stat.js';
import { isRootUser, uid } from '../../platform/user.js';
import type { RunSite } from '../backend.js';
import { compare, type LayerNode } from '../scan/compare.js';
import { settle } from '../scan/settle.js';
import { Inventory } from './inventory.js';
import type { Listed } from './listing.js';
import type { CloneManifest, ManifestEntry } from './manifest.js';
import { findUntouched } from './untouched.js';

export interface Clone {
  manifest: CloneManifest;
  /** Where the clone is, relative to the sandbox's directory. */
  source: string;
  /** Paths in the scope that are not the run's business. */
  excluded: string[];
  /** Paths that the host had and the clone did not. */
  uncopied: string[];
}

/** A directory of the clone. */
interface Folder {
  entry: LayerNode;
  path: string;
  item: ManifestEntry | undefined;
  parent: Folder | undefined;
  names: Set<string> | undefined;
  /** Whether its parent's entry lists it. */
  inLayer: boolean;
}

class Scanner {
  /** Excluded paths at which the command has put something of its own. */
  readonly dropped: string[] = [];
  readonly #folders: Folder[] = [];
  #byInode: Map<Stat['ino'], ManifestEntry> | undefined;

  constructor(
    private readonly clone: Clone,
    private readonly untouched: ReadonlySet<ManifestEntry | undefined>,
  ) {}

  /** The item whose copy this is. A file keeps its inode, size and mtime through a move; a new one may reuse an inode. */
  #original(found: Stat, item: ManifestEntry | undefined): ManifestEntry | undefined {
    if (item?.planted?.ino === found.ino && item.planted.type === found.type) return item;
    if (isDirectory(found)) return undefined;
    this.#byInode ??= new Map(
      [...this.clone.manifest.items()].flatMap(([each]) =>
        each.planted ? [[each.planted.ino, each]] : [],
      ),
    );
    const moved = this.#byInode.get(found.ino);
    return moved?.planted && sameShape(moved.planted, found) && sameMtime(moved.planted, found)
      ? moved
      : undefined;
  }

  #entryOf(
    { name, stat, touched }: Omit<Listed, 'path'>,
    item: ManifestEntry | undefined,
  ): LayerNode {
    const original = this.#original(stat, item);
    const entry: LayerNode = {
      name,
      stat: original ? asMeant(stat, original as { planted: Stat; meant: Stat }) : stat,
    };
    if (isDirectory(stat)) return Object.assign(entry, { children: [], touched });
    // An earlier run's version is another inode than the host's, unless it was linked to that.
    entry.fresh = original !== item || (item?.source !== undefined && item.linkTo === undefined);
    return entry;
  }

  #include(folder: Folder, entry: LayerNode): void {
    folder.entry.children?.push(entry);
    if (folder.inLayer || !folder.parent) return;
    folder.inLayer = true;
    this.#include(folder.parent, folder.entry);
  }

  folder(
    listed: Omit<Listed, 'path'>,
    path: string,
    item: ManifestEntry | undefined,
    parent?: Folder,
  ): Folder {
    const folder = {
      entry: this.#entryOf(listed, item),
      path,
      item,
      parent,
      names: item?.children && new Set<string>(),
      inLayer: false,
    };
    if (folder.names) this.#folders.push(folder);
    return folder;
  }

  readonly visit = (parent: Folder, listed: Listed): Folder | undefined => {
    const { name, stat } = listed;
    const item = parent.item?.children?.get(name);
    const planted = item?.source === undefined ? item?.planted : undefined;
    parent.names?.add(name);
    const isJudgedByStamp = isDirectory(stat)
      ? this.untouched.has(item) && item?.meant === item?.host
      : item?.linkTo === undefined;
    if (
      planted &&
      isJudgedByStamp &&
      sameStamp(planted, stat) &&
      sameMtime(planted, stat) &&
      sameShape(planted, stat)
    )
      return undefined;
    const path = childOf(parent.path, name);
    if (this.clone.excluded.includes(path))
      return void (stat.type === 'symlink' || this.dropped.push(path));
    if (!isDirectory(stat)) return void this.#include(parent, this.#entryOf(listed, item));

    const folder = this.folder(listed, path, item, parent);
    folder.inLayer =
      !planted ||
      planted.ino !== stat.ino ||
      !isDirectory(planted) ||
      !sameAttributes(planted, stat) ||
      !sameMtime(planted, stat);
    if (folder.inLayer) this.#include(parent, folder.entry);
    return folder;
  };

  addWhiteouts(): void {
    for (const folder of this.#folders) {
      folder.item?.children?.forEach(({ host, meant, planted }, name) => {
        if (host && !folder.names?.has(name) && (planted || !meant))
          this.#include(folder, { name, stat: undefined });
      });
    }
  }

  /** Entries that the command never saw. It cannot have meant to delete them, nor the directories that they are in. */
  unseen(): string[] {
    const present = new Map(this.#folders.map(({ path, names }) => [path, names]));
    return this.clone.uncopied.filter((path) => !present.get(parentOf(path))?.has(nameOf(path)));
  }
}

/** Another user's file that was moved can only be committed as a copy, which is ours. */
function adopt(change: Change): void {
  if (
    !isRootUser &&
    bringsVersion(change) &&
    change.after?.uid !== uid &&
    change.before?.uid !== change.after?.uid
  )
    change.after = { ...change.after, uid };
}

export async function scanClone(
  clone: Clone,
  site: RunSite,
): Promise<{ set: ChangeSet; dropped: string[] }> {
  const { directory, run, since, earlier, reporter: monitor } = site;
  const { manifest, source } = clone;
  const scanner = new Scanner(
    clone,
    await findUntouched(manifest.root, childOf(directory, source)),
  );
  const inventory = new Inventory(childOf(directory, source), childOf(directory, run), monitor);
  const stat = await inventory.top();
  const top =
    stat &&
    scanner.folder(
      { name: nameOf(manifest.scope), stat, touched: false },
      manifest.scope,
      manifest.root,
    );
  if (top && isDirectory(stat)) await inventory.read(top, scanner.visit, 'Reading changes');
  scanner.addWhiteouts();

  const excluded = [...new Set([...clone.excluded, ...scanner.unseen()])];
  const layer = {
    path: manifest.scope,
    source,
    root: top?.entry ?? { name: '', stat: undefined },
  };
  const compared = await compare([layer], {
    directory,
    since,
    excluded,
    monitor,
    host: manifest.asHost,
  });
  const set = await settle(compared, directory, excluded, earlier.changes);
  set.changes.forEach(adopt);
  return { set, dropped: scanner.dropped };
}
