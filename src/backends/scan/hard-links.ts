// Makes the changes give the hard links that the command saw. The names of one inode in a layer are
// a group. A group either is a file of the host, which the commit must keep so that names outside
// the layer stay linked, or it is a new file.
import { attempt } from '../../base/errors.js';
import { withSameContent } from '../../base/fs/batch.js';
import { inodeOf, isHardLinked, looksAlike, sameShape, type Stat } from '../../base/fs/stat.js';
import { addTo, groupBy } from '../../base/lists.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { Store } from '../../store/home.js';
import { countNamesInRecords } from '../../store/records.js';
import {
  type Change,
  hasBefore,
  originOf,
  sourceOf,
  type WithAfter,
  type WithBefore,
} from '../../tree/model.js';

/** A file of a layer for which hard links matter. */
export interface Name {
  /** Going by content and metadata alone. */
  change: WithAfter;
  /** False while it equals the host's file, and so is not among the changes. */
  isChange: boolean;
  /** The host file with several names that it is a copy of. */
  original: Stat | undefined;
  /** See `LayerNode`. */
  isShared: boolean;
}

/** A changed file, with how many of its names on the host no change stands for. */
export interface UnlistedLinks {
  path: string;
  count: number;
}

export interface LinkFindings {
  /** The commit reaches those names too. */
  unlisted: UnlistedLinks[];
  /** The paths of the files whose other names did not change with them, as they would have. */
  split: string[];
}

interface Group {
  names: [Name, ...Name[]];
  original: Stat | undefined;
  /** Those of the names at which the host has `original`. */
  atHome: Name[];
}

const hasOldContent = ({ change }: Name): boolean => change.kind === 'metadata';

const isAt = ({ change: { before } }: Name, file: Stat | undefined): boolean =>
  before !== undefined && file !== undefined && inodeOf(before) === inodeOf(file);

/** A host file with the group's content, and no name outside it, can stand for a new one. */
function findStandIn(names: readonly Name[], taken: ReadonlySet<string>): Stat | undefined {
  const equal = names.filter(hasOldContent).sort((a, b) => Number(a.isChange) - Number(b.isChange));
  const byFile = groupBy(equal, ({ change }) => inodeOf(change.before as Stat));
  for (const [inode, { 0: first, length }] of byFile) {
    const file = first?.change.before;
    if (file?.links === length && !taken.has(inode)) return file;
  }
  return undefined;
}

export class LinkGroups {
  readonly #names: Name[] = [];
  #groups: Group[] = [];
  #inRecords: Map<string, number> | undefined;

  add(name: Name): void {
    this.#names.push(name);
  }

  /** Finds the files that differ from the host's only by their links. Gives the new changes. */
  relink(): Change[] {
    const taken = new Set(
      this.#names.flatMap(({ original }) => (original ? inodeOf(original) : [])),
    );
    const byInode = groupBy(this.#names, ({ change }) => inodeOf(change.after));
    this.#groups = [...byInode.values()].map((names) => {
      const original = names.find((name) => name.original)?.original ?? findStandIn(names, taken);
      const atHome = names.filter((name) => isAt(name, original));
      return { names: names as Group['names'], original, atHome };
    });

    const added: Change[] = [];
    for (const { names, original } of this.#groups) {
      for (const name of names.filter((each) => hasOldContent(each) && !isAt(each, original))) {
        Object.assign(name.change, { kind: 'modified', relinked: true });
        if (!name.isChange) added.push(name.change);
        name.isChange = true;
      }
    }
    return added;
  }

  /** Leads each group to its host file. `index` is that of all changes. */
  async connect(
    directory: string,
    index: readonly Change[],
    monitor: ProgressMonitor,
  ): Promise<LinkFindings> {
    const findings: LinkFindings = { unlisted: [], split: [] };
    const groups = this.#groups.filter(({ original }) => original);
    if (groups.length === 0) return findings;

    const hostNames = this.#hostNames(index);
    const namesOf = ({ original }: Group): WithBefore[] =>
      hostNames.get(inodeOf(original as Stat)) ?? [];
    // A backend may know no more of the file than its inode.
    for (const group of groups) group.original = namesOf(group)[0]?.before ?? group.original;
    const intact = await this.#withOldContent(groups, directory, namesOf, monitor);
    for (const copies of groupBy(groups, ({ original }) => inodeOf(original as Stat)).values()) {
      for (const group of copies) {
        const { names, atHome } = group;
        const original = group.original as Stat;
        const { path, after } = (atHome[0] ?? names[0]).change;
        const isAltered = !intact.has(group) || !looksAlike(original, after);
        let count = original.links - namesOf(group).length;
        if (isAltered && count > 0) count -= await this.#namesInRecords(original);
        // The command has changed one copy of the file, and seen another stay as it was.
        const agrees = (other: Group): boolean =>
          other === group ||
          (intact.has(group) &&
            intact.has(other) &&
            looksAlike(after, other.names[0].change.after));
        const isReached = intact.has(group)
          ? linkToHost(group, isAltered, namesOf(group))
          : count > 0 && writeInPlace(group);
        if (!isAltered) continue;
        if (!copies.every(agrees) || (count > 0 && !isReached)) findings.split.push(path);
        else if (count > 0) findings.unlisted.push({ path, count });
      }
    }
    return findings;
  }

  /** A name that a commit or an undo has taken away lives on in its record, and is no link to keep. */
  async #namesInRecords(file: Stat): Promise<number> {
    // `doctor` runs in a store of its own, and the user's may be what is wrong.
    const store = attempt(() => new Store());
    this.#inRecords ??= store && (await countNamesInRecords(store));
    return this.#inRecords?.get(inodeOf(file)) ?? 0;
  }

  /** By inode, the names of host files that the layers have, or hide. */
  #hostNames(index: readonly Change[]): Map<string, WithBefore[]> {
    const unchanged = this.#names.filter(({ isChange }) => !isChange).map(({ change }) => change);
    const names = new Map<string, WithBefore[]>();
    for (const change of [...unchanged, ...index].filter(hasBefore)) {
      if (isHardLinked(change.before) || isHardLinked(change.after))
        addTo(names, inodeOf(change.before), change);
    }
    return names;
  }

  async #withOldContent(
    groups: readonly Group[],
    directory: string,
    namesOf: (group: Group) => WithBefore[],
    monitor: ProgressMonitor,
  ): Promise<Set<Group>> {
    const moved = groups.filter(
      (group) =>
        group.atHome.length === 0 &&
        namesOf(group).length > 0 &&
        sameShape(group.original as Stat, group.names[0].change.after),
    );
    const mustRead = ({ original, names }: Group): boolean =>
      original?.type === 'file' && names[0].change.borrowed?.ino !== original.ino;
    const same = await withSameContent(
      moved.filter(mustRead),
      (group) => [
        originOf(namesOf(group)[0] as Change),
        sourceOf({ directory }, group.names[0].change),
      ],
      monitor,
    );
    return new Set([
      ...same,
      ...moved.filter((group) => !mustRead(group)),
      ...groups.filter(({ atHome }) => atHome.some(hasOldContent)),
    ]);
  }
}

/** False if it cannot be done: new metadata reaches a host file only by a name that stays. */
function linkToHost(group: Group, isAltered: boolean, hostNames: readonly Change[]): boolean {
  const { names, original, atHome } = group;
  const [kept] = atHome;
  if (!kept && isAltered) return false;
  const target = originOf(kept?.change ?? (hostNames[0] as Change));
  for (const name of names) if (!isAt(name, original)) name.change.linkTo = target;
  return true;
}

/** A write in place reaches all names. So it is right only if the command saw them all change. */
function writeInPlace({ names, atHome }: Group): boolean {
  if (atHome.length === 0 || !names.some(({ isShared }) => isShared)) return false;
  for (const { change } of atHome) change.inPlace = true;
  return true;
}
