// Does for init what cannot be done inside a user namespace: names other users and groups, reads
// the host, and writes straight into the layers. native/overlay/assistant.h is the other side.
//
// Everything here is written to a layer, by operations that follow no symlink, and with the user's
// own rights. Paths are as the command sees them, which without root are the host's too.
//
// A stand-in is a copy, in a layer, of a host entry that has another owner or group. overlayfs
// cannot copy such an entry up, and the user cannot give a copy those ids. So each stand-in has two
// stats (`StandInStats`): `planted` is how the copy came out, and `meant` is the original's. The
// scan reports `meant` for all that the command left alone. To reveal a stand-in is to give it back
// the write bit that it was made without: stand-ins.ts says why.
import type { Disturbance } from '../../../base/disturbance.js';
import { constants } from 'node:os';
import { codeOf, describe, systemError } from '../../../base/errors.js';
import { comparePaths, isWithinAny, parentOf } from '../../../base/paths.js';
import { asMeant, modeOfCopy, type StandInStats } from '../../../tree/stand-in.js';
import { perform, removeTree, statAll, statPath, walk } from '../../../base/fs/batch.js';
import { type Action, SAME_ID, setMtime } from '../../../base/fs/operations.js';
import { isDirectory, openMode, type Stat } from '../../../base/fs/stat.js';
import type { AssistEvent, AssistReply, EntryKind } from '../../../base/helper/protocol.js';
import { quotePath } from '../../../base/text/quote.js';
import type { Job } from '../../backend.js';
import { BulkCopier } from './bulk.js';
import { findForeignBelow } from './foreign.js';
import { type LayerTarget, placeInLayer } from '../layers.js';
import type { PrefilledEntry } from '../manifest.js';
import { readMark, recogniser, setMark, statsOf } from './stand-in-marks.js';
import { kindOf, OWNER_WRITES, reveal, type StandIn, trackedAs } from './stand-ins.js';

const ERRNOS: Readonly<Record<string, number>> = constants.errno;
const SETID_BITS = 0o6000;

type Result = Partial<AssistReply> | void;

/** An entry as the command sees it. */
interface Shown {
  /** In a layer, or on the host. */
  place: string;
  stat: Stat;
  /** What the scan would report. For a stand-in, that has the original's owner and group. */
  meant: Stat;
  kind: EntryKind;
  /** The mode that a stand-in for it shows. */
  mode: number;
  /** If it is a stand-in: what the scan is told, and where that is kept. */
  record?: { stats: StandInStats; isMark: boolean };
}

export class Assistant {
  /** For the manifest. */
  readonly unmarked: StandInStats[] = [];
  readonly #prefilled: ReadonlyMap<string, PrefilledEntry>;
  /** The directories of a `make-directory` that has put anything into a layer. */
  #pending: StandIn[] | undefined;
  readonly bulk: BulkCopier;

  constructor(
    private readonly target: LayerTarget,
    prefilled: readonly PrefilledEntry[],
    private readonly excluded: readonly string[],
    private readonly disturbances: Disturbance[],
    job: Job,
  ) {
    this.bulk = new BulkCopier(target, excluded, job);
    this.#prefilled = new Map(prefilled.map((entry) => [entry.path, entry]));
  }

  /** Never rejects: the command's call fails instead. */
  async carryOut(request: AssistEvent): Promise<AssistReply> {
    try {
      return { errno: 0, ...(await this.#dispatch(request)) };
    } catch (error) {
      const errno = ERRNOS[codeOf(error) ?? ''];
      if (errno !== undefined) return { errno };
      const text = `${quotePath(request.path)} could not be prepared: ${describe(error)}`;
      this.disturbances.push({ code: 'foreign-owner', path: request.path, text });
      return { errno: constants.errno.EIO };
    }
  }

  async #dispatch({ task, path, other, number, value }: AssistEvent): Promise<Result> {
    switch (task) {
      case 'make-directory':
        return this.#makeDirectory(path);
      // Init has tracked those directories; or it cannot see them, and they must go again.
      case 'reveal':
        return reveal(this.#pending ?? [], this.target);
      case 'withdraw':
        if (!this.#pending) return;
        return this.#inParentOf(path, () => removeTree(this.#placeOf(path)));
      case 'copy':
        return this.#inParentOf(other, () => this.#copy(path, other));
      case 'copy-up':
        return { errno: (await this.bulk.copyUp(path, other)) ? 0 : constants.errno.EINPROGRESS };
      case 'cancel-copy-up':
        return this.bulk.cancel();
      case 'progress':
        return this.bulk.showCount(number);
      case 'link':
        return perform([['link', this.#placeOf(path), this.#placeOf(other)]]);
      case 'chgrp':
        return this.#changeGroup(path, number);
      case 'copy-group':
        return this.#changeGroup(path, (await this.#look(other)).meant.gid);
      case 'get-acl':
        return { value: (await this.#look(path)).stat.xattrs?.[other] ?? '' };
      case 'set-acl':
        return perform([['setxattr', this.#placeOf(path), other, value]]);
    }
  }

  #isLayered(path: string): boolean {
    return this.target.layers.placeOf(path) !== undefined && !isWithinAny(path, this.excluded);
  }

  #placeOf(path: string): string {
    if (!this.#isLayered(path)) throw systemError(constants.errno.EROFS, 'change', path);
    return placeInLayer(this.target, path);
  }

  async #lookInLayer(path: string): Promise<Shown | undefined> {
    const place = this.#placeOf(path);
    let shown: Shown | undefined;
    await walk([place], { depth: 0, marks: this.target.marks }, ({ stat, hints }) => {
      const mark = readMark(hints?.marks);
      const prefilled = this.#prefilled.get(path);
      const own: Shown = { place, stat, meant: stat, kind: 'own', mode: stat.mode };
      if (mark) {
        const stats = statsOf(stat, mark);
        shown = {
          ...own,
          meant: asMeant(stat, stats),
          kind: mark.kind,
          record: { stats, isMark: true },
        };
      } else if (prefilled?.planted.ino === stat.ino) {
        const kind = kindOf(prefilled.meant, modeOfCopy(path, prefilled.meant));
        shown = {
          ...own,
          meant: asMeant(stat, prefilled),
          kind,
          record: { stats: prefilled, isMark: false },
        };
      } else {
        shown = stat.type === 'symlink' ? { ...own, meant: recogniser(this.unmarked)(stat) } : own;
      }
    });
    return shown;
  }

  async #look(path: string): Promise<Shown> {
    const inLayer = this.#isLayered(path) ? await this.#lookInLayer(path) : undefined;
    if (inLayer) return inLayer;
    const stat = isWithinAny(path, this.excluded) ? undefined : await statPath(path);
    if (!stat) throw systemError(constants.errno.ENOENT, 'inspect', path);
    const allowed = modeOfCopy(path, stat);
    const mode = allowed | (stat.mode & OWNER_WRITES);
    return { place: path, stat, meant: stat, kind: kindOf(stat, allowed), mode };
  }

  /** The directory is open to its owner meanwhile, and keeps its mtime. */
  async #inParentOf<T>(path: string, change: () => Promise<T>): Promise<T> {
    const parent = this.#placeOf(parentOf(path));
    const stat = await statPath(parent);
    if (!stat) throw systemError(constants.errno.ENOENT, 'inspect', parent);
    const isOpen = stat.mode === openMode(stat);
    if (!isOpen) await perform([['chmod', parent, openMode(stat)]]);
    try {
      return await change();
    } finally {
      const close: Action[] = isOpen ? [] : [['chmod', parent, stat.mode]];
      await perform([setMtime(parent, stat), ...close]);
    }
  }

  /** Makes stand-ins for a directory of the host, and for the foreign ones in it. */
  async #makeDirectory(top: string): Promise<Result> {
    const { layers } = this.target;
    this.#pending = undefined;
    const below = (await findForeignBelow(top)).filter(
      (path) => this.#isLayered(path) && layers.rootOf(path) === layers.rootOf(top),
    );
    const originals = await statAll([top, ...below.sort(comparePaths)]);
    for (const [path, stat] of originals) if (!isDirectory(stat)) originals.delete(path);
    const made: StandIn[] = [];
    await this.#inParentOf(top, async () => {
      await perform([['copy', top, this.#placeOf(top)]]);
      this.#pending = made;
      const rest = [...originals.keys()].filter((path) => path !== top);
      await perform(rest.map((path) => ['copy', path, this.#placeOf(path)]));
    });
    const copies = await statAll([...originals.keys()].map((path) => this.#placeOf(path)));

    const operations: Action[] = [];
    // The deepest first, while their parents are open.
    for (const [path, meant] of [...originals].reverse()) {
      const place = this.#placeOf(path);
      const mode = modeOfCopy(path, meant);
      const planted = { ...(copies.get(place) ?? meant), mode };
      const kind = kindOf(meant, mode);
      const revealed = { ...planted, mode: mode | (meant.mode & OWNER_WRITES) };
      operations.push(setMark(place, kind, { planted: revealed, meant }));
      operations.push(setMtime(place, meant), ['chmod', place, mode]);
      made.push({ path, kind, stats: { planted, meant } });
    }
    await perform(operations);
    const kinds = made.map(({ kind, stats }) => trackedAs(kind, stats.meant));
    return { paths: made.map(({ path }) => path), kinds };
  }

  /** Makes a stand-in for one entry. A directory stays open, and init gives it its mode. */
  async #copy(path: string, to: string): Promise<Result> {
    const { place: from, stat, meant, kind, mode } = await this.#look(path);
    const place = this.#placeOf(to);
    const canBeMarked = stat.type === 'file' || isDirectory(stat);
    try {
      await perform([['copy', from, place]]);
      const copy = (await statPath(place)) ?? stat;
      const isOwnFile = kind === 'own' && !isDirectory(stat);
      const planted = { ...copy, mode: isOwnFile || !canBeMarked ? copy.mode : mode };
      if (!canBeMarked) this.unmarked.push({ planted, meant });
      const setMode: Action[] = isDirectory(stat) ? [] : [['chmod', place, planted.mode]];
      if (canBeMarked) await perform([setMark(place, kind, { planted, meant }), ...setMode]);
    } catch (error) {
      await removeTree(place);
      throw error;
    }
    return { kinds: [trackedAs(kind, meant)] };
  }

  async #changeGroup(path: string, gid: number): Promise<void> {
    const { place, meant, kind, record } = await this.#look(path);
    if (place !== this.#placeOf(path)) throw systemError(constants.errno.ENOENT, 'chown', path);
    // The owner may name the group that a file has, even without being in it.
    if (meant.gid === gid && !(meant.mode & SETID_BITS)) return;
    await perform([['chown', place, SAME_ID, gid]]);
    if (!record) return;
    // The stand-in may have had that group already, for want of the real one.
    record.stats.planted.gid = gid;
    record.stats.meant = { ...record.stats.meant, gid };
    if (record.isMark) await perform([setMark(place, kind, record.stats)]);
  }
}
