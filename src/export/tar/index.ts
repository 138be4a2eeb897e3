// A layer as the OCI image specification has it: new versions at their paths from the root, and a ".wh." file for each deletion.
import { parse, sep } from 'node:path';
import type { Problem } from '../../base/errors.js';
import { comparePaths, isRoot, nameOf, parentOf } from '../../base/paths.js';
import { checkAborted, type ProgressMonitor, yieldToEventLoop } from '../../base/progress.js';
import { readChunks, type Version } from '../../changes/diff/content.js';
import { xattrNames } from '../../changes/diff/notes.js';
import type { Pair } from '../../changes/diff/pairs.js';
import { removesDirectory } from '../../changes/model.js';
import { statAll } from '../../fs/batch.js';
import { diskSize, inodeOf, isDirectory, isHardLinked, type Stat } from '../../fs/stat.js';
import {
  altersOtherNames,
  checkContents,
  directoriesAbove,
  excessOfHoles,
  type Export,
  type Request,
} from '../export.js';
import { BLOCK, type Member, padding, tarHeader } from './header.js';

const WHITEOUT = '.wh.';
const EMPTY_FILE: Member['stat'] = {
  type: 'file',
  mode: 0o644,
  uid: 0,
  gid: 0,
  size: 0,
  mtime: 0,
  mtimeNs: 0,
};

/** Without a version, the path is deleted. */
interface TarMember {
  path: string;
  version?: Version | undefined;
}

const memberName = (path: string): string =>
  isRoot(path) ? '.' : path.slice(parse(path).root.length).replaceAll(sep, '/');

/** Each directory is followed by all that is in it, its whiteouts first. */
function inOrder(entries: readonly TarMember[]): TarMember[] {
  const keyOf = ({ path, version }: TarMember): string =>
    (version ? path : `${path.slice(0, -nameOf(path).length)}\0${nameOf(path)}`).replaceAll(
      sep,
      '\0\x01',
    );
  return entries
    .map((entry) => ({ entry, key: keyOf(entry) }))
    .sort((a, b) => comparePaths(a.key, b.key))
    .map(({ entry }) => entry);
}

/** Gives a test for whether a new version shares its inode with a name that the layer does not have. */
function linksOutside(pairs: readonly Pair[]): (pair: Pair) => boolean {
  const counter = (all: readonly (Stat | undefined)[]): ((stat: Stat) => boolean) => {
    const names = new Map<string, number>();
    for (const stat of all)
      if (stat && isHardLinked(stat)) names.set(inodeOf(stat), (names.get(inodeOf(stat)) ?? 0) + 1);
    return (stat) => isHardLinked(stat) && (names.get(inodeOf(stat)) ?? 0) < stat.links;
  };
  const lacksNew = counter(pairs.map(({ next }) => next?.stat));
  const lacksOld = counter(pairs.map(({ change }) => change.before));
  const byPath = new Map(pairs.map(({ change }) => [change.path, change]));
  return ({ change }) => {
    const { linkTo, before, after } = change;
    const host =
      linkTo === undefined
        ? altersOtherNames(change)
          ? before
          : undefined
        : byPath.get(linkTo)?.before;
    return lacksNew(after as Stat) || (host ? lacksOld(host) : linkTo !== undefined);
  };
}

function losses(pair: Pair, hasLinkOutside: (pair: Pair) => boolean): string[] {
  if (!pair.next) return [];
  const { stat } = pair.next;
  return [
    stat.type === 'socket' && 'a socket',
    stat.type === 'file' &&
      stat.size - diskSize(stat) >= 1 << 20 &&
      'holes, which are written out as zeros',
    hasLinkOutside(pair) && 'a hard link to a file that is not in the layer',
    xattrNames(stat).some((name) => name.includes('=')) &&
      'an extended attribute with "=" in its name',
  ].filter((loss) => typeof loss === 'string');
}

function toMember({ path, version }: TarMember, firstNames: Map<string, string>): Member {
  if (!version)
    return {
      name: memberName(path.slice(0, -nameOf(path).length) + WHITEOUT + nameOf(path)),
      stat: EMPTY_FILE,
    };
  const { stat } = version;
  const name = memberName(path) + (isDirectory(stat) ? '/' : '');
  const linkTo = isHardLinked(stat) ? firstNames.get(inodeOf(stat)) : undefined;
  if (isHardLinked(stat) && linkTo === undefined) firstNames.set(inodeOf(stat), name);
  const xattrs = Object.fromEntries(
    xattrNames(stat)
      .filter((key) => !key.includes('='))
      .map((key) => [key, stat.xattrs?.[key] ?? '']),
  );
  return { name, stat: { ...stat, xattrs }, linkTo };
}

async function* archive(
  entries: readonly TarMember[],
  monitor: ProgressMonitor,
): AsyncGenerator<Buffer> {
  const firstNames = new Map<string, string>();
  for (const entry of entries) {
    const member = toMember(entry, firstNames);
    yield tarHeader(member);
    if (entry.version?.stat.type === 'file' && member.linkTo === undefined) {
      yield* readChunks(entry.version);
      yield padding(member.stat.size);
    }
    await yieldToEventLoop();
    checkAborted(monitor);
  }
  yield Buffer.alloc(2 * BLOCK);
}

export async function exportTar(request: Request): Promise<Export> {
  const { pairs } = request;
  const removed = new Set(
    pairs
      .map(({ change }) => change)
      .filter(removesDirectory)
      .map(({ path }) => path),
  );
  const hasLinkOutside = linksOutside(pairs);

  const omissions: Problem[] = [];
  const entries: TarMember[] = [];
  for (const pair of pairs) {
    const {
      change: { path, before },
      next,
    } = pair;
    if (!next && removed.has(parentOf(path))) continue;
    const isReserved = path.includes(sep + WHITEOUT);
    const lost = isReserved
      ? [`a name that begins with ${WHITEOUT}, which would mean a deletion`]
      : losses(pair, hasLinkOutside);
    if (lost.length > 0) omissions.push({ path, reason: lost.join(', ') });
    const version = next?.stat.type === 'socket' ? undefined : next;
    if (!isReserved && (version || before)) entries.push({ path, version });
  }
  checkContents(
    entries.flatMap(({ version }) => version ?? []),
    excessOfHoles,
  );

  // Without an entry of its own, a directory would be unpacked with another mode and owner.
  const parents = directoriesAbove(entries.map(({ path }) => path));
  for (const { path } of entries) parents.delete(path);
  for (const [path, stat] of await statAll(parents))
    if (!isRoot(path) && isDirectory(stat))
      entries.push({ path, version: { path, file: path, stat } });
  return { omissions, warnings: [], chunks: archive(inOrder(entries), request) };
}
