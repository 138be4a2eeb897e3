// Reads the clone into a change set: what differs from the manifest becomes a layer over the host as it was then.
import { compare, type Entry } from '../../changes/compare.js';
import { bringsVersion, type Change, type ChangeSet } from '../../changes/model.js';
import { settle } from '../../changes/settle.js';
import { asMeant } from '../../changes/stand-in.js';
import {
  type Facts,
  isDirectory,
  sameAttributes,
  sameMtime,
  sameShape,
  sameStamp,
} from '../../system/facts.js';
import { childOf, nameOf, parentOf } from '../../system/paths.js';
import { isRootUser, uid } from '../../system/user.js';
import type { RunSite } from '../backend.js';
import { Inventory } from './inventory.js';
import type { Listed } from './listing.js';
import type { Item, Manifest } from './manifest.js';
import { findUntouched } from './untouched.js';

export interface Clone {
  manifest: Manifest;
  /** Where the clone is, relative to the sandbox's directory. */
  source: string;
  /** Paths in the scope that are not the run's business. */
  excluded: string[];
  /** Paths that the host had and the clone did not. */
  uncopied: string[];
}

/** A directory of the clone. */
interface Folder {
  entry: Entry;
  path: string;
  item: Item | undefined;
  parent: Folder | undefined;
  names: Set<string> | undefined;
  /** Whether its parent's entry lists it. */
  inLayer: boolean;
}

class Scanner {
  /** Excluded paths at which the command has put something of its own. */
  readonly dropped: string[] = [];
  readonly #folders: Folder[] = [];
  #byInode: Map<Facts['ino'], Item> | undefined;

  constructor(
    private readonly clone: Clone,
    private readonly untouched: ReadonlySet<Item | undefined>,
  ) {}

  /** The item whose copy this is. A file keeps its inode, size and mtime through a move; a new one may reuse an inode. */
  #original(found: Facts, item: Item | undefined): Item | undefined {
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

  #entryOf({ name, facts, touched }: Omit<Listed, 'path'>, item: Item | undefined): Entry {
    const original = this.#original(facts, item);
    const entry: Entry = {
      name,
      facts: original ? asMeant(facts, original as { planted: Facts; meant: Facts }) : facts,
    };
    if (isDirectory(facts)) return Object.assign(entry, { children: [], touched });
    // An earlier run's version is another inode than the host's, unless it was linked to that.
    entry.fresh = original !== item || (item?.source !== undefined && item.linkTo === undefined);
    return entry;
  }

  #include(folder: Folder, entry: Entry): void {
    folder.entry.children?.push(entry);
    if (folder.inLayer || !folder.parent) return;
    folder.inLayer = true;
    this.#include(folder.parent, folder.entry);
  }

  folder(
    listed: Omit<Listed, 'path'>,
    path: string,
    item: Item | undefined,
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
    const { name, facts } = listed;
    const item = parent.item?.children?.get(name);
    const planted = item?.source === undefined ? item?.planted : undefined;
    parent.names?.add(name);
    const isJudgedByStamp = isDirectory(facts)
      ? this.untouched.has(item) && item?.meant === item?.host
      : item?.linkTo === undefined;
    if (
      planted &&
      isJudgedByStamp &&
      sameStamp(planted, facts) &&
      sameMtime(planted, facts) &&
      sameShape(planted, facts)
    )
      return undefined;
    const path = childOf(parent.path, name);
    if (this.clone.excluded.includes(path))
      return void (facts.type === 'symlink' || this.dropped.push(path));
    if (!isDirectory(facts)) return void this.#include(parent, this.#entryOf(listed, item));

    const folder = this.folder(listed, path, item, parent);
    folder.inLayer =
      !planted ||
      planted.ino !== facts.ino ||
      !isDirectory(planted) ||
      !sameAttributes(planted, facts) ||
      !sameMtime(planted, facts);
    if (folder.inLayer) this.#include(parent, folder.entry);
    return folder;
  };

  addWhiteouts(): void {
    for (const folder of this.#folders) {
      folder.item?.children?.forEach(({ host, meant, planted }, name) => {
        if (host && !folder.names?.has(name) && (planted || !meant))
          this.#include(folder, { name, facts: undefined });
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
    change.after = { ...(change.after as Facts), uid };
}

export async function scanClone(
  clone: Clone,
  site: RunSite,
): Promise<{ set: ChangeSet; dropped: string[] }> {
  const { directory, run, since, earlier, reporter: pace } = site;
  const { manifest, source } = clone;
  const scanner = new Scanner(
    clone,
    await findUntouched(manifest.root, childOf(directory, source)),
  );
  const inventory = new Inventory(childOf(directory, source), childOf(directory, run), pace);
  const facts = await inventory.top();
  const top =
    facts &&
    scanner.folder(
      { name: nameOf(manifest.scope), facts, touched: false },
      manifest.scope,
      manifest.root,
    );
  if (top && isDirectory(facts)) await inventory.read(top, scanner.visit, 'Reading changes');
  scanner.addWhiteouts();

  const excluded = [...new Set([...clone.excluded, ...scanner.unseen()])];
  const layer = {
    path: manifest.scope,
    source,
    root: top?.entry ?? { name: '', facts: undefined },
  };
  const compared = await compare([layer], {
    directory,
    since,
    excluded,
    pace,
    host: manifest.asHost,
  });
  const set = await settle(compared, directory, excluded, earlier.changes);
  set.changes.forEach(adopt);
  return { set, dropped: scanner.dropped };
}
