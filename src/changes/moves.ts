// Recognises moved files and directories in what looks like deleting here and adding there.
import { isWithin, nameOf, nearestKey, parentOf, rebase } from '../base/paths.js';
import { withSameContent } from '../fs/batch.js';
import { isDirectory, sameAttributes, sameShape, type Stat, timeOf } from '../fs/stat.js';
import { kindOfDifference, needsReading } from './difference.js';
import { linkSiblings } from './links.js';
import {
  aboutBefore,
  bringsVersion,
  type Change,
  type ChangeSet,
  createsDirectory,
  originOf,
  sourceOf,
  without,
} from './model.js';

/**
 * Whether the backend knows that a new version is this old host file, renamed or linked. Equal
 * content does not say so: `cp -p` makes that too. Asked only about files with other hard links.
 */
export type IsSameInode = (before: Stat, after: Stat) => boolean;

type Pair = [from: Change, to: Change];

// A move keeps size and mtime, which few other pairs of files share.
const keyOf = (stat: Stat): string =>
  `${stat.type} ${stat.size} ${stat.mtime} ${stat.mtimeNs} ${stat.target ?? ''}`;
const MAX_TRIES = 4;

/** Gives `movedFrom` to each new file that has the content which another path has lost. */
async function pairFiles(set: ChangeSet, isSameInode: IsSameInode): Promise<Pair[]> {
  const lost = new Map<string, Map<string, Change[]>>();
  const isLoser = ({ kind, before }: Change): boolean =>
    before !== undefined && !isDirectory(before) && kind !== 'metadata';
  if (!set.changes.some((change) => change.kind === 'deleted') || !set.changes.some(bringsVersion))
    return [];
  for (const change of set.changes.filter(isLoser)) {
    const key = keyOf(change.before as Stat);
    const byName = lost.get(key) ?? new Map<string, Change[]>();
    lost.set(key, byName);
    if (!byName.get(nameOf(change.path))?.push(change)) byName.set(nameOf(change.path), [change]);
  }

  const pairs: Pair[] = [];
  const taken = new Set<Change>();
  const candidate = (to: Change, round: number): Change | undefined => {
    const byName = lost.get(keyOf(to.after as Stat));
    const namesakes = byName?.get(nameOf(to.path));
    if (namesakes)
      return bestMatch(
        namesakes.filter((from) => from !== to && !taken.has(from)),
        to,
        round,
      );
    return byName && byName.size <= MAX_TRIES
      ? [...byName.values()].flat().filter((from) => !taken.has(from))[round]
      : undefined;
  };
  let open = set.changes.filter(
    (change) => bringsVersion(change) && !isDirectory(change.after) && !change.inPlace,
  );
  for (let round = 0; round < MAX_TRIES && open.length > 0; round++) {
    const tries = open.flatMap((to): Pair[] =>
      [candidate(to, round)].flatMap((from) => (from && from !== to ? [[from, to]] : [])),
    );
    const toRead = tries.filter(([from, to]) =>
      needsReading(from.before as Stat, to.after as Stat),
    );
    const [read, same] = [
      new Set(toRead),
      await withSameContent(toRead, ([from, to]) => [originOf(from), sourceOf(set, to)]),
    ];
    open = [];
    for (const pair of tries) {
      const [from, to] = pair;
      if (taken.has(from) || (read.has(pair) && !same.has(pair))) {
        open.push(to);
        continue;
      }
      taken.add(from);
      pairs.push(pair);
      to.movedFrom = originOf(from);
      // A real rename keeps the inode, and with it the file's other names.
      if (
        (from.before as Stat).links > 1 &&
        isSameInode(from.before as Stat, to.after as Stat) &&
        sameAttributes(from.before as Stat, to.after as Stat)
      )
        to.linkTo ??= originOf(from);
    }
  }
  return pairs;
}

/** Of files with one name, size and mtime, as a package manager leaves them, prefers the longest common ending. */
function bestMatch(candidates: Change[], to: Change, round: number): Change | undefined {
  if (candidates.length > 256) return undefined;
  const common = ({ path }: Change): number => {
    let length = 0;
    while (length < path.length && path.at(-1 - length) === to.path.at(-1 - length)) length++;
    return length;
  };
  return candidates.sort((a, b) => common(b) - common(a))[round];
}

/** The topmost created and deleted directories between which most of the deleted one's files have moved. */
function pairDirectories(changes: readonly Change[], pairs: readonly Pair[]): Pair[] {
  const plain = changes.filter((change) => change.origin === undefined);
  const created = new Map(
    plain
      .filter((change) => change.kind === 'added' && createsDirectory(change))
      .map((change) => [change.path, change]),
  );
  const removed = new Map(
    plain
      .filter((change) => change.kind === 'deleted' && isDirectory(change.before))
      .map((change) => [change.path, change]),
  );
  const votes = new Map<string, { pair: Pair; count: number }>();
  for (let [from, to] of pairs) {
    const file = from;
    while (nameOf(from.path) === nameOf(to.path)) {
      const [source, target] = [removed.get(parentOf(from.path)), created.get(parentOf(to.path))];
      if (!source || !target) break;
      [from, to] = [source, target];
    }
    if (from === file) continue;
    const key = `${from.path}\0${to.path}`;
    votes.set(key, { pair: [from, to], count: (votes.get(key)?.count ?? 0) + 1 });
  }

  const files = new Map([...votes.values()].map(({ pair }) => [pair[0].path, 0]));
  for (const change of plain) {
    const top =
      change.kind === 'deleted' && !isDirectory(change.before)
        ? nearestKey(change.path, files)
        : undefined;
    if (top !== undefined) files.set(top, (files.get(top) ?? 0) + 1);
  }
  const chosen: Pair[] = [];
  const busy = changes
    .filter((change) => change.kind === 'renamed')
    .flatMap((change) => [change.path, originOf(change)]);
  for (const { pair, count } of [...votes.values()]
    .sort((a, b) => b.count - a.count)
    .slice(0, 1000)) {
    const paths = pair.map((change) => change.path);
    const overlaps = busy.some((other) =>
      paths.some((path) => isWithin(path, other) || isWithin(other, path)),
    );
    if (overlaps || count * 2 < (files.get(pair[0].path) ?? 0)) continue;
    busy.push(...paths);
    chosen.push(pair);
  }
  return chosen;
}

/** Rewrites what was deleted under one directory and added under the other as a rename and the differences. */
async function joinDirectories(set: ChangeSet, renames: readonly Pair[]): Promise<Change[]> {
  const targets = new Map(renames.map(([from, to]) => [from.path, to.path]));
  const arriving = new Map<string, Change>();
  const others: Change[] = [];
  for (const change of set.changes) {
    const top = change.kind === 'deleted' ? nearestKey(change.path, targets) : undefined;
    if (top === undefined) others.push(change);
    else arriving.set(rebase(change.path, top, targets.get(top) as string), change);
  }

  const matched = others.flatMap((to): Pair[] =>
    to.kind === 'added' && arriving.has(to.path) ? [[arriving.get(to.path) as Change, to]] : [],
  );
  const toRead = matched.filter(
    ([from, to]) =>
      to.movedFrom !== from.path && needsReading(from.before as Stat, to.after as Stat),
  );
  const [read, same] = [
    new Set(toRead),
    await withSameContent(toRead, ([from, to]) => [from.path, sourceOf(set, to)]),
  ];
  const joined = new Set(matched.map(([, to]) => to));
  const result = others.filter((change) => !joined.has(change));
  for (const pair of matched) {
    const [from, to] = pair;
    const [before, after] = [from.before as Stat, to.after as Stat];
    arriving.delete(to.path);
    const kind = targets.has(from.path)
      ? 'renamed'
      : kindOfDifference(before, after, read.has(pair) ? same.has(pair) : sameShape(before, after));
    if (!kind) continue;
    const base = { kind, before, after, origin: from.path, ...aboutBefore(from) } as const;
    if (isDirectory(before) && isDirectory(after))
      result.push({ path: to.path, ...base, after: { ...after, ...timeOf(before) } });
    else
      result.push({
        ...(to.movedFrom === from.path ? without(to, 'movedFrom', 'linkTo') : to),
        ...base,
      });
  }
  for (const [path, from] of arriving) result.push({ ...from, path, origin: from.path });

  // A file that stays in its directory after all was copied, not moved.
  const lost = new Set(
    result.filter((change) => change.before && change.kind !== 'metadata').map(originOf),
  );
  return result.map((change) =>
    change.movedFrom === undefined || lost.has(change.movedFrom)
      ? change
      : without(change, 'movedFrom', 'linkTo'),
  );
}

export async function findMoves(
  set: ChangeSet,
  isSameInode: IsSameInode = () => true,
): Promise<Change[]> {
  const pairs = await pairFiles(set, isSameInode);
  if (pairs.length === 0) return set.changes;
  linkSiblings(set.changes);
  const renames = pairDirectories(set.changes, pairs);
  return renames.length > 0 ? joinDirectories(set, renames) : set.changes;
}
