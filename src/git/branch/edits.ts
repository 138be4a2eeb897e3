// What a sandbox's work tree has that its HEAD has not. It starts from the change set, and not from
// the host's work tree, so the host's own edits stay out.
import { join } from 'node:path';
import { statAll } from '../../base/fs/batch.js';
import { ctimeMs, isDirectory, type Stat } from '../../base/fs/stat.js';
import { isBelow, isWithinAny, tailOf, withSlashes } from '../../base/paths.js';
import { type Change, hasHostSource, isLost, originOf, type WithAfter } from '../../tree/model.js';
import { isMeant } from '../../tree/select.js';
import { newVersionOf, onHost, type Version } from '../../tree/version.js';
import type { Bench } from './bench.js';
import { GITLINK, type Tree, type TreeEntry } from './model.js';

/** A file to store, a blob that git has, or undefined for a deletion. */
export type Edit = Version | TreeEntry | undefined;

/** By path in the work tree, with forward slashes. */
export type Edits = Map<string, Edit>;

export const isFile = (edit: Edit): edit is Version => edit !== undefined && 'stat' in edit;

export const isSameEntry = (a: TreeEntry | undefined, b: TreeEntry | undefined): boolean =>
  a?.id === b?.id && a?.mode === b?.mode;

/** The directories above a name, nearest first, without the top. */
export function* foldersOf(name: string): Generator<string> {
  for (let end = name.lastIndexOf('/'); end > 0; end = name.lastIndexOf('/', end - 1))
    yield name.slice(0, end);
}

/** The commit that a sandbox stands on, and how that relates to the one that it saw. */
export interface Footing {
  tree: Tree;
  seenTree: Tree;
  /** When it saw that. A host's file from before is one that it saw too. */
  seenTime: number;
  /** It has taken commits back, as `git reset` does. */
  hasGoneBack: boolean;
}

export class EditFinder {
  readonly #edits: Edits = new Map();
  /** The names that the change set has, chosen or not. */
  readonly #changed = new Set<string>();

  constructor(
    private readonly bench: Bench,
    private readonly footing: Footing,
  ) {}

  #nameOf(path: string): string | undefined {
    const { workTree } = this.bench.host;
    return isBelow(path, workTree) ? withSlashes(tailOf(path, workTree)) : undefined;
  }

  /** `changes` are those in the work tree, with no renames. */
  async find(changes: ReadonlyMap<string, Change>): Promise<Edits> {
    const { options, leave } = this.bench;
    const borrowed = [...changes.values()].filter(hasHostContent);
    const onHostNow = await statAll(borrowed.map((change) => change.source ?? originOf(change)));
    for (const [name, change] of changes) {
      this.#changed.add(name);
      const isOnlyDirectory = [change.before, change.after].every((s) => !s || isDirectory(s));
      if (!isMeant(options, change)) {
        if (!isOnlyDirectory) leave(change.path, 'unchosen');
      } else if (change.after && !isDirectory(change.after)) this.#addFile(name, change, onHostNow);
      else if (!change.after || !isOnlyDirectory) this.#edits.set(name, undefined);
    }
    this.#followRenames();
    await this.#addUnwritten();
    return this.#edits;
  }

  #addFile(name: string, change: WithAfter, onHostNow: Map<string, Stat>): void {
    const { work, leave } = this.bench;
    const { tree, seenTree } = this.footing;
    const version = newVersionOf(work.set, change);
    const now = isLost(change) ? undefined : onHostNow.get(version.file);
    if (!hasHostContent(change) || (now && ctimeMs(now) <= work.time)) {
      this.#edits.set(name, version);
      return;
    }
    // The sandbox only moved it or changed its mode, and the host has since written to it.
    const origin = this.#nameOf(change.source ?? version.file) ?? '';
    const entry = tree.get(name) ?? seenTree.get(origin);
    if (!entry) leave(change.path, 'outdated');
    else if (change.kind !== 'metadata' || change.after.type !== 'file')
      this.#edits.set(name, entry);
    else this.#edits.set(name, { ...entry, mode: change.after.mode & 0o100 ? '100755' : '100644' });
  }

  /** A renamed directory also took along the files that the host has deleted since. */
  #followRenames(): void {
    const renamed = new Map<string, string | undefined>();
    for (const change of this.bench.work.set.changes) {
      const isChosen = change.kind === 'renamed' && isMeant(this.bench.options, change);
      const from = isChosen && this.#nameOf(originOf(change));
      if (from) renamed.set(from, this.#nameOf(change.path));
    }
    if (renamed.size === 0) return;
    for (const [name, entry] of this.footing.tree) {
      const from = [...foldersOf(name)].find((folder) => renamed.has(folder));
      if (from === undefined || this.#changed.has(name) || !this.footing.seenTree.has(name))
        continue;
      this.#edits.set(name, undefined);
      const to = renamed.get(from)?.concat(name.slice(from.length));
      if (to !== undefined && !this.#changed.has(to)) this.#edits.set(to, entry);
    }
  }

  /**
   * Where the sandbox's commits differ from what it saw, a file can be uncommitted though it is as
   * on the host: one that it has committed and then deleted, or one of a commit that it took back.
   */
  async #addUnwritten(): Promise<void> {
    const { tree, seenTree, seenTime, hasGoneBack } = this.footing;
    const names = [...new Set([...tree.keys(), ...seenTree.keys()])].filter((name) => {
      const [own, seen] = [tree.get(name), seenTree.get(name)];
      if (isSameEntry(own, seen) || own?.mode === GITLINK || seen?.mode === GITLINK) return false;
      return !this.#changed.has(name) && !this.#edits.has(name) && isPlainName(name);
    });
    const pathOf = (name: string): string => join(this.bench.host.workTree, name);
    const folders = new Set(names.flatMap((name) => [...foldersOf(name)]));
    const stats = await statAll([...names, ...folders].map(pathOf));
    for (const name of names) {
      if (isWithinAny(pathOf(name), this.bench.work.hidden)) continue;
      // A name from the sandbox's commit must not lead through a symlink to another of the host's files.
      const isReached = [...foldersOf(name)].every((each) => isDirectory(stats.get(pathOf(each))));
      const stat = isReached ? stats.get(pathOf(name)) : undefined;
      if (stat && !isDirectory(stat) && ctimeMs(stat) <= seenTime)
        this.#edits.set(name, onHost(pathOf(name), stat));
      else if (hasGoneBack || (!stat && !seenTree.has(name)))
        this.#edits.set(name, seenTree.get(name));
    }
  }
}

/** Whether the bytes of the new version are those of a host's file. */
const hasHostContent = (change: Change): boolean =>
  change.after !== undefined && (change.source === undefined || hasHostSource(change));

/** One that stays in a work tree, and out of its repository, on any filesystem. */
export const isPlainName = (name: string): boolean =>
  !/(^|\/)(\.{0,2}|\.git[. ]*|git~1)(\/|$)/i.test(withSlashes(name));
