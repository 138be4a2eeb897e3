// The manifest: what the host held when the clone was made, and what the clone held before the command ran.
import type { Comparison } from '../../changes/compare.js';
import type { Facts, FileType } from '../../system/facts.js';
import { readList, writeList } from '../../system/json.js';
import { forEach } from '../../system/pace.js';
import { childOf, isWithin, nameOf, parentOf } from '../../system/paths.js';

export interface Item {
  /** Undefined for what an earlier run added. */
  host?: Facts | undefined;
  /** What the command is to see. Undefined for what an earlier run deleted. */
  meant?: Facts | undefined;
  /** What the copy came out as. Undefined, though it was meant, if it could not be made. */
  planted?: Facts | undefined;
  /** For the version of an earlier run, where it is kept; empty for a directory. */
  source?: string | undefined;
  /** The host file whose inode this has, where an earlier run has linked to that or changed its attributes. */
  linkTo?: string | undefined;
  children?: Map<string, Item> | undefined;
}

export class Manifest {
  #lastParent: [string, Item | undefined] = ['', undefined];

  constructor(readonly scope: string, readonly root: Item) {}

  at(path: string): Item | undefined {
    if (path === this.scope) return this.root;
    if (!isWithin(path, this.scope)) return undefined;
    const parent = parentOf(path);
    if (this.#lastParent[0] !== parent || !this.#lastParent[1]) this.#lastParent = [parent, this.at(parent)];
    return this.#lastParent[1]?.children?.get(nameOf(path));
  }

  /** Parents first. `enter` says whether to go on below an item. */
  *items(top = this.scope, enter: (item: Item, path: string) => boolean = () => true): Generator<[item: Item, path: string, depth: number]> {
    const first = this.at(top);
    const pending: [Item, string, number][] = first ? [[first, top, 0]] : [];
    for (let next; (next = pending.pop()); ) {
      yield next;
      const [item, path, depth] = next;
      if (item.children && enter(item, path)) for (const [name, child] of item.children) pending.push([child, childOf(path, name), depth + 1]);
    }
  }

  /** Stands in for the host in a comparison, so that nothing that happened there since is taken for the command's. */
  readonly asHost: Required<Comparison>['host'] = {
    statEach: (items, pathOf, receive) => forEach(items, (item, index) => receive(item, this.at(pathOf(item))?.host, index)),
    walk: (tops, { depth: deepest = Infinity, skip = [] }, visit) => {
      const skipped = new Set(skip);
      return forEach(tops, (start, top) => {
        for (const [{ host }, path, depth] of this.items(start, (_, inner) => !skipped.has(inner))) {
          if (host && depth <= deepest) visit({ path, name: nameOf(path), depth, facts: host, hints: undefined, top });
        }
      });
    },
  };
}

// A manifest is written for every run and read only after a kill, so it is laid out for writing fast.
type Packed = [FileType, number, number, number, number, number, number, number, number, number | string, number, number] | Facts | null;
const PLAIN_FIELDS = ['type', 'mode', 'uid', 'gid', 'size', 'mtime', 'mtimeNs', 'ctime', 'ctimeNs', 'ino', 'dev', 'links'];
type Line = [depth: number, name: string, host: Packed, planted: Packed, ...earlier: [] | [meant: Packed, source: string | null, linkTo: string | null]];

function pack(facts: Facts | undefined): Packed {
  if (!facts || facts.xattrs || facts.target !== undefined || facts.device || facts.used !== undefined) return facts ?? null;
  return [facts.type, facts.mode, facts.uid, facts.gid, facts.size, facts.mtime, facts.mtimeNs, facts.ctime, facts.ctimeNs, facts.ino, facts.dev, facts.links];
}

const unpack = (packed: Packed): Facts | undefined =>
  Array.isArray(packed) ? (Object.fromEntries(PLAIN_FIELDS.map((field, index) => [field, packed[index]])) as unknown as Facts) : (packed ?? undefined);

export function writeManifest(file: string, manifest: Manifest): Promise<void> {
  const lines = function* (): Generator<Line> {
    for (const [{ host, meant, planted, source, linkTo }, path, depth] of manifest.items()) {
      const line: Line = [depth, nameOf(path), pack(host), pack(planted)];
      yield meant === host && linkTo === undefined ? line : [...line, pack(meant), source ?? null, linkTo ?? null];
    }
  };
  return writeList(file, lines());
}

export async function readManifest(file: string, scope: string): Promise<Manifest> {
  const trail: Item[] = [];
  await forEach(await readList<Line>(file), ([depth, name, packed, planted, meant, source, linkTo]) => {
    const host = unpack(packed);
    const item: Item = { host, meant: meant === undefined ? host : unpack(meant), planted: unpack(planted), source: source ?? undefined, linkTo: linkTo ?? undefined };
    const parent = trail[depth - 1];
    if (parent) (parent.children ??= new Map()).set(name, item);
    trail[depth] = item;
  });
  return new Manifest(scope, trail[0] as Item);
}
