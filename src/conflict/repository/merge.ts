// Brings together what the host and a change set have each done to one repository.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Problem } from '../../base/errors.js';
import { statAll } from '../../base/fs/batch.js';
import { isDirectory, sameAttributes } from '../../base/fs/stat.js';
import { raw } from '../../base/text/bytes.js';
import { visible } from '../../base/text/quote.js';
import { isId } from '../../git/ref-files.js';
import type { GitLocks } from '../../git/unit/locks.js';
import { roleOf, WORK_TREE } from '../../git/unit/places.js';
import { NONE, RefFiles } from '../../git/unit/ref-files.js';
import { type Divergence, RefMerge } from '../../git/unit/ref-merge.js';
import { furthest, replay } from '../../git/unit/replay.js';
import { TABLE_LIST, tablesIn, Workshop } from '../../git/unit/workshop.js';
import { type Change, hasAfter, sourceOf, statOf, without } from '../../tree/model.js';
import type { StreamedSet } from '../../tree/stream.js';
import type { Cause, Conflict } from '../model.js';
import { rebased } from '../reconciliation.js';
import { Draft } from './draft.js';
import type { NamedChanges } from './find.js';
import { Side } from './side.js';
import { mergeIndex, type Replay } from './staged.js';

/** Folders that git makes as it needs them. */
const MADE_ON_DEMAND = /^(objects|refs|logs|lfs)(\/|$)/;

export interface MergeOptions {
  /** Replays the commits of a branch that both sides have moved. */
  merge?: boolean | undefined;
  /** Undefined if the result is only to be looked at. */
  locks?: GitLocks | undefined;
}

export interface Merged {
  /** Where there are conflicts, what --force would do. */
  changes: Change[];
  conflicts: Conflict[];
  problems: Problem[];
}

function causeOf(name: string): Cause {
  const [, kind, short] = /^refs\/(heads|tags)\/(.+)$/.exec(name) ?? [];
  if (short === undefined) return { code: 'diverged', ref: 'ref', name };
  return { code: 'diverged', ref: kind === 'heads' ? 'branch' : 'tag', name: short };
}

/** One git directory, with its refs merged. */
interface Part {
  side: Side;
  refs: RefMerge;
  /** The host's list, if the refs are in reftables. */
  tables: Buffer | undefined;
}

export class RepositoryMerge {
  readonly #conflicts: Conflict[] = [];
  readonly #problems: Problem[] = [];
  readonly #draft: Draft;
  readonly #shop: Workshop;
  readonly #sides = new Map<string, Side>();
  readonly #needed = new Set<string>();
  readonly #lent = new Set<string>();
  /** By the name of the branch. */
  readonly #replays = new Map<string, Replay>();

  constructor(
    private readonly directory: string,
    private readonly changes: NamedChanges,
    private readonly set: StreamedSet,
    private readonly options: MergeOptions & { scratch: string },
  ) {
    this.#draft = new Draft(directory, join(options.scratch, 'files'));
    this.#shop = new Workshop(options.scratch, directory);
    this.#sides.set('', new Side(directory, set));
  }

  /** Rejects if git is missing, or cannot read either side. */
  async run(): Promise<Merged> {
    await this.#sort();
    const parts: Part[] = [];
    for (const side of this.#sides.values()) parts.push(await this.#mergeRefs(side));
    for (const part of parts)
      for (const each of part.refs.divergences) await this.#settle(part, each);
    for (const part of parts) await this.#finish(part, parts[0] ?? part);

    const known = parts.flatMap(({ refs }) =>
      [...refs.ours.values].filter(([name]) => name.startsWith('refs/')),
    );
    if (
      !(await this.#shop.hasAllOf(this.#needed, new Set(known.map(([, id]) => id).filter(isId))))
    ) {
      const reason = 'its refs or its index would lack objects, which were pruned or are left out';
      this.#problems.push({ path: this.directory, reason });
    }
    for (const [name, file] of this.#shop.ownObjects((each) => this.#lent.has(each)))
      this.#draft.wanted.set(join(this.directory, name), { content: { file } });
    const changes = await this.#draft.finish();
    return {
      changes,
      conflicts: [...this.#conflicts, ...this.#draft.conflicts],
      problems: this.#problems,
    };
  }

  /** Undefined for a work tree that comes or goes as a whole. */
  #sideOf(prefix: string): Side | undefined {
    const head = this.changes.get(`${prefix}HEAD`);
    const isOnBothSides =
      existsSync(raw(join(this.directory, prefix, 'HEAD'))) &&
      (!head || (head.before && head.after));
    if (!this.#sides.has(prefix) && isOnBothSides)
      this.#sides.set(prefix, new Side(join(this.directory, prefix.slice(0, -1)), this.set));
    return this.#sides.get(prefix);
  }

  /** Deals with all that needs no merge, and hands the rest to the sides. */
  async #sort(): Promise<void> {
    const host = await statAll([...this.changes.values()].map(({ path }) => path));
    const keep = (change: Change): unknown => this.#draft.kept.set(change.path, change);
    for (const [fullName, change] of this.changes) {
      const prefix = WORK_TREE.exec(fullName)?.[0] ?? '';
      const side = this.#sides.get(prefix) ?? this.#sideOf(prefix);
      const name = fullName.slice(prefix.length);
      const role = roleOf(name);
      const now = host.get(change.path);
      if (!side) {
        keep(change);
        this.#noteNeedsOf(name, change);
      } else if (isDirectory(statOf(change)) && change.kind !== 'replaced') {
        if (!MADE_ON_DEMAND.test(name) || (change.kind === 'metadata' && now)) keep(change);
      } else if (change.kind === 'metadata' && role !== 'other') {
        // git touches what it finds it has already.
        if (now && !sameAttributes(change.before, change.after)) keep(change);
      } else if (role === 'object' && change.kind === 'modified' && now) {
        keep(change);
      } else if (role === 'object') {
        // Objects only come together: the host may need any that the changes remove.
        if (now || !hasAfter(change) || change.source === undefined) continue;
        keep(rebased(without(change, 'base', 'movedFrom'), change.path, now));
        if (name.startsWith('sharedindex.')) side.changes.set(name, change);
        if (change.after.type !== 'file' || !name.startsWith('objects/')) continue;
        this.#shop.lend(name, sourceOf(this.set, change));
        this.#lent.add(name);
      } else if (role === 'note') {
        if (hasAfter(change) && change.source !== undefined)
          keep(without(rebased(change, change.path, now), 'base'));
        else if (change.kind === 'deleted' && now)
          keep({ path: change.path, kind: 'deleted', before: now });
      } else if (role === 'other') keep(change);
      else if (role !== 'cache') side.changes.set(name, change);
    }
    const shallow = this.changes.get('shallow');
    const file = shallow
      ? shallow.after && sourceOf(this.set, shallow)
      : join(this.directory, 'shallow');
    if (file !== undefined && existsSync(raw(file))) this.#shop.lend('shallow', file);
  }

  /** For a file of a new work tree. */
  #noteNeedsOf(name: string, change: Change): void {
    if (name !== 'HEAD' && name !== 'logs/HEAD') return;
    const text = new Side(this.directory, this.set).resultOf(change)?.toString() ?? '';
    for (const word of text.match(/^\w+( \w+)?/gm)?.flatMap((ids) => ids.split(' ')) ?? [])
      if (isId(word) && /[^0]/.test(word)) this.#needed.add(word);
  }

  #lock(side: Side, names: readonly string[]): void {
    this.#problems.push(...(this.options.locks?.take(names.map(side.pathOf)) ?? []));
  }

  async #mergeRefs(side: Side): Promise<Part> {
    const hasTables = side.onHost(TABLE_LIST) !== undefined;
    if (side.with(hasTables ? 'ref' : 'reftable').length > 0)
      throw new Error('one side has changed the format of its refs');
    this.#lock(side, ['index', ...(hasTables ? [TABLE_LIST] : ['HEAD', 'packed-refs'])]);
    if (!hasTables) {
      const edits = side.editsInFiles();
      const refs = new RefMerge(new RefFiles(side.directory), edits);
      return { side, refs, tables: undefined };
    }
    const edits = await side.editsInTables(this.#shop);
    const tables = side.onHost(TABLE_LIST);
    const ours = await this.#shop.unpackTables((name) =>
      name === TABLE_LIST ? tables : side.onHost(name),
    );
    return { side, refs: new RefMerge(ours, edits), tables };
  }

  #refuse({ side, tables }: Part, name: string, cause: Cause, whyNotMerged?: string): void {
    const holders = [name, TABLE_LIST, 'packed-refs', `logs/${name}`];
    const change = holders.map((each) => side.changes.get(each)).find(Boolean);
    const path = side.pathOf(tables ? TABLE_LIST : name);
    this.#conflicts.push({ path, cause, whyNotMerged, ...(change && { change }) });
  }

  async #settle(part: Part, divergence: Divergence): Promise<void> {
    const { name } = divergence;
    let id: string | undefined;
    let whyNot: string | undefined;
    // Both sides have fetched.
    if (name.startsWith('refs/remotes/')) id = await furthest(this.#shop, divergence);
    else if (this.options.merge && name.startsWith('refs/heads/')) {
      const replayed = await replay(this.#shop, divergence);
      if ('id' in replayed) id = replayed.id;
      else whyNot = replayed.whyNot;
    }
    if (id === undefined) return this.#refuse(part, name, causeOf(name), whyNot);
    part.refs.values.set(name, id);
    part.refs.logArrival(name, id, 'whatif: merged with the host');
    this.#replays.set(name, { ...divergence, id });
  }

  async #finish(part: Part, common: Part): Promise<void> {
    const { side, refs, tables } = part;
    const branch = /^ref: (.+)/.exec(refs.valueOf('HEAD'))?.[1] ?? '';
    const replayed = this.#replays.get(branch);
    if (replayed) refs.logArrival('HEAD', replayed.id, 'whatif: merged with the host');
    if (common.refs.values.get(branch) === NONE && !refs.values.has('HEAD'))
      this.#refuse(common, branch, causeOf(branch), 'the host has it checked out');
    const clash = refs.findClash();
    if (clash !== undefined) {
      const reason = `one side has the ref '${visible(clash)}', and the other has refs below that name`;
      return void this.#problems.push({ path: side.pathOf(clash), reason });
    }

    const index = await mergeIndex(side, this.#draft, this.#shop, replayed);
    for (const id of [...refs.needed, ...index.needed]) this.#needed.add(id);
    if (index.conflict) this.#conflicts.push(index.conflict);

    const files = refs.ours.filesFor(refs.values, refs.logs);
    const want = (name: string, content: string | Buffer | undefined, seen?: Buffer): unknown =>
      this.#draft.wanted.set(side.pathOf(name), { content, seen });
    if (!tables) {
      // A directory that a ref replaces must hold no lock.
      const makesWay = (name: string): boolean =>
        [...name.matchAll(/\//g)].some(({ index: end }) => refs.values.has(name.slice(0, end)));
      this.#lock(
        side,
        [...refs.values.keys()].filter((name) => name !== 'HEAD' && !makesWay(name)),
      );
      for (const [name, content] of files) want(name, content, refs.ours.seen.get(name));
    } else if (files.size > 0) {
      for (const name of tablesIn(tables)) want(name, undefined, side.onHost(name));
      for (const [name, content] of await this.#shop.packTables(refs.ours, files))
        want(name, content, name === TABLE_LIST ? tables : undefined);
    }
  }
}
