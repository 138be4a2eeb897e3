// With metacopy, root's overlays copy up only the metadata of a file that is moved, linked or given
// other attributes. The layer then has a stub, which holds zeros: the bytes are still those of the
// host's file, its original. A small stub is filled with them. A large one borrows them.
import { closeSync, constants, openSync, writeFileSync } from 'node:fs';
import { attempt } from '../../base/errors.js';
import { askEach, perform, SLICE, statAll } from '../../base/fs/batch.js';
import { KERNEL_TICK_MS } from '../../base/fs/clock.js';
import { withShortPath } from '../../base/fs/long-paths.js';
import { type Operation, setAllAttributes, setMtime } from '../../base/fs/operations.js';
import { Spool } from '../../base/fs/spool.js';
import { ctimeMs, sameMtime, type Stat, timeOf } from '../../base/fs/stat.js';
import { chunksOf } from '../../base/stream.js';
import { onHost, readWhole } from '../../tree/version.js';
import type { LayerNode } from '../scan/compare.js';
import { MARKS } from './privilege.js';

/** Up to here a copy costs little more than the stub, and the sandbox does without the original. */
const LARGEST_FILLED = 64 * 1024;

export interface Stub {
  /** Where it is in its layer. */
  file: string;
  stat: Stat;
  /** When it was made, in milliseconds; 0 if unknown. */
  born: number;
  /** The original's path on the host. */
  origin: string;
  /** It is still at that path. */
  isAtHome: boolean;
}

/** Whether the host's file has the bytes that the command's version had. */
function isOriginal(host: Stat | undefined, { stat, born }: Stub, since: number): boolean {
  if (host?.type !== 'file' || host.size !== stat.size) return false;
  const changed = ctimeMs(host);
  // A ctime from the future was set before the clock was put right.
  const isTouched = changed >= Math.max(since, born - KERNEL_TICK_MS) && changed <= Date.now() + 1;
  return !isTouched || sameMtime(host, stat);
}

/** Makes a node say where its bytes are. `host` is what the host has at the stub's origin. */
export function borrow(node: LayerNode, stub: Stub, host: Stat | undefined, since: number): void {
  const { stat, origin, isAtHome } = stub;
  const isIntact = isOriginal(host, stub, since);
  node.source = origin;
  delete node.marks;
  if (host?.type === 'file' && (isIntact || isAtHome)) {
    // At home, the command has changed only attributes. Those meet the host's edit as a conflict.
    node.stat = { ...stat, ...timeOf(isIntact ? stat : host), size: host.size };
    if (host.used === undefined) delete node.stat.used;
    else node.stat.used = host.used;
    node.borrowed = host;
  } else {
    // It is lost, since no file has this inode.
    node.borrowed = { ...stat, ino: 0 };
  }
}

function writeInto({ file, origin }: Stub, host: Stat): boolean {
  const content = readWhole(onHost(origin, host));
  if (!content) return false;
  const fd = withShortPath(file, (short) => openSync(short, constants.O_WRONLY));
  try {
    writeFileSync(fd, content);
  } finally {
    closeSync(fd);
  }
  return true;
}

/** A write moves the mtime, and clears file capabilities. */
const afterWriting = (file: string, stat: Stat): Operation[] => [
  ...(stat.xattrs?.['security.capability'] ? setAllAttributes(file, stat) : []),
  setMtime(file, stat),
];

const unmarking = (file: string): Operation => ['removexattr', file, `${MARKS.root}metacopy`];

export function fillingOf({ file, stat, origin }: Omit<Stub, 'born' | 'isAtHome'>): Operation[] {
  return [['overwrite', origin, file], ...afterWriting(file, stat), unmarking(file)];
}

/**
 * A small one is written here, since `overwrite` truncates first, after which ext4 writes each file
 * out at once. If that fails, as on a full disk, it stays a stub and borrows.
 */
function fill(stub: Stub, host: Stat): Operation[] {
  const { file, stat } = stub;
  if (stat.size > LARGEST_FILLED) return fillingOf(stub);
  const isFilled = attempt(() => writeInto(stub, host));
  return [...afterWriting(file, stat), ...(isFilled ? [unmarking(file)] : [])];
}

/** The stubs that one reading of the layers meets. */
export class Stubs {
  readonly #toFill: Spool<Stub>;
  readonly #borrowing = new Map<Stub, LayerNode>();

  /** `mayFill` is false while the command runs, and once that has been done. */
  constructor(
    directory: string,
    private readonly since: number,
    private readonly mayFill: boolean,
  ) {
    this.#toFill = new Spool({ directory });
  }

  add(node: LayerNode, stub: Stub): void {
    if (this.mayFill && stub.stat.size <= LARGEST_FILLED) return this.#toFill.push(stub);
    // For now, so that the node stays in memory.
    node.borrowed = stub.stat;
    this.#borrowing.set(stub, node);
  }

  /** Gives whether it has written to the layers, which must then be read again. */
  async fill(): Promise<boolean> {
    if (!this.mayFill) return false;
    // Some flags of chattr are in no stat, so only the layer's own file can bring them.
    await askEach(
      [...this.#borrowing.keys()],
      ({ origin, file }) => ['sameflags', origin, file],
      (stub, isSame) => isSame === false && this.#toFill.push(stub),
    );
    if (this.#toFill.length === 0) return false;
    for (const slice of chunksOf(this.#toFill.finish(), SLICE)) {
      const hosts = await statAll(new Set(slice.map(({ origin }) => origin)));
      await perform(
        slice.flatMap((stub) => {
          const host = hosts.get(stub.origin);
          return host && isOriginal(host, stub, this.since) ? fill(stub, host) : [];
        }),
      );
    }
    return true;
  }

  async borrow(): Promise<void> {
    const hosts = await statAll(new Set([...this.#borrowing.keys()].map(({ origin }) => origin)));
    for (const [stub, node] of this.#borrowing)
      borrow(node, stub, hosts.get(stub.origin), this.since);
  }
}
