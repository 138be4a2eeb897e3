// Collects the transfers of a plan, and sums up what later passes would have to search them for.
import { type Codec, Spool } from '../../base/fs/spool.js';
import { diskSize, isDirectory, isHardLinked } from '../../base/fs/stat.js';
import { parentOf } from '../../base/paths.js';
import { type ChangeLine, fromLine, toLine } from '../../tree/line.js';
import { bringsVersion, type Change, losesVersion, originOf } from '../../tree/model.js';
import { spoolPlaceOf } from '../../tree/stream.js';
import { digestChooser } from '../contents.js';
import {
  type Copy,
  isCarried,
  isInPlace,
  movedInBy,
  movedOutBy,
  type Plan,
  type Transfer,
} from './model.js';

type TransferLine = [
  ChangeLine,
  departs: boolean,
  arrives: NonNullable<Transfer['arrives']> | 0,
  slot: string | 0,
  copy: Copy | 0,
];

const codec: Codec<Transfer, TransferLine> = {
  toLine: ({ change, departs, arrives, slot, copy }) => [
    toLine(change),
    departs,
    arrives ?? 0,
    slot ?? 0,
    copy ?? 0,
  ],
  fromLine: (line) => ({
    change: fromLine(line[0]),
    departs: line[1],
    arrives: line[2] || undefined,
    slot: line[3] || undefined,
    copy: line[4] || undefined,
  }),
};

export class Transfers {
  readonly #transfers: Spool<Transfer, TransferLine>;
  readonly #carried: Spool<Change, ChangeLine>;
  readonly #getsDigest: ReturnType<typeof digestChooser>;

  constructor(private readonly plan: Plan) {
    this.#getsDigest = digestChooser(plan.set.changes.length);
    const directory = spoolPlaceOf(plan.set);
    this.#transfers = new Spool({ directory, codec });
    this.#carried = new Spool({ directory, codec: { toLine, fromLine } });
  }

  /** In the order of the changes. */
  add(transfer: Transfer): void {
    const { plan } = this;
    const { change, departs, arrives, slot, copy } = transfer;
    if (losesVersion(change) && !movedOutBy(plan, change)) plan.oldBytes += diskSize(change.before);
    if (bringsVersion(change) && !movedInBy(plan, change)) {
      plan.newBytes += diskSize(change.after);
      // What is only moved or linked is not read.
      if (!change.borrowed && this.#getsDigest(change)) plan.toDigest.push(change);
    }
    if (isCarried(transfer)) return this.#carried.push(change);

    if (departs) this.#touch(parentOf(originOf(change)));
    if (arrives === 'move' || arrives === 'swap') this.#touch(plan.site.destination(change));
    if ((arrives ?? copy) && plan.site.isCreated(parentOf(change.path)))
      plan.filled.add(parentOf(change.path));
    if (copy || isInPlace(transfer)) plan.writesContent = true;
    if ((slot !== undefined && isHardLinked(change.before)) || copy?.linkTo !== undefined)
      plan.relinked.push(transfer);
    plan.hasLinks ||= isHardLinked(change.before) || copy?.linkTo !== undefined;
    this.#transfers.push(transfer);
  }

  #touch(directory: string): void {
    const stat = this.plan.site.directories.get(directory);
    if (stat && isDirectory(stat)) this.plan.touched.set(directory, stat);
  }

  finish(): void {
    this.plan.transfers = this.#transfers.finish();
    this.plan.carried = this.#carried.finish();
  }
}
