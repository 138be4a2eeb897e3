// Giving a file another name, or taking one away, moves the ctime of all its names. They are the versions that they
// were all the same, and the next conflict check must know it.
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { attempt } from '../../base/errors.js';
import { noteRestored, type Restoration } from '../../changes/host/restorations.js';
import { askEach, statAll } from '../../fs/batch.js';
import { isHardLinked, sameMtime, stampOf, type Stat } from '../../fs/stat.js';
import type { Store } from '../../store/home.js';
import { raw } from '../../text/bytes.js';
import type { Departure, Plan } from './plan.js';

// Each takes a descriptor. The others are at worst taken for conflicts.
const MOST_FOLLOWED = 256;

export class Relinks {
  /** A path that a file has once the steps are done, and that file as it was. */
  readonly #files: [path: string, was: Stat][];

  private constructor(
    private readonly store: Store,
    { departures, arrivals, copies }: Plan,
    targets: ReadonlyMap<string, Stat>,
  ) {
    const leaving = [departures, arrivals].flatMap((list: Departure[]) =>
      list.filter(({ change, slot }) => slot !== undefined && isHardLinked(change.before)),
    );
    this.#files = leaving.map(({ slot, change }) => [slot as string, change.before as Stat]);
    for (const { change, linkTo = '' } of copies)
      if (targets.has(linkTo)) this.#files.push([change.path, targets.get(linkTo) as Stat]);
  }

  /** Call before the first step. */
  static async of(store: Store, plan: Plan): Promise<Relinks> {
    return new Relinks(
      store,
      plan,
      await statAll(plan.copies.flatMap(({ linkTo }) => linkTo ?? [])),
    );
  }

  /** Call when the steps are done. */
  async note(): Promise<void> {
    const restorations: Restoration[] = [];
    await askEach(
      this.#files,
      ([path]) => ['stat', path],
      ([, was], answer) => {
        const now = answer as Stat;
        if (now.ino === was.ino && now.size === was.size && sameMtime(now, was))
          restorations.push([stampOf(now), stampOf(was)]);
      },
    );
    await noteRestored(this.store.at('restored'), restorations);
  }

  /** For old versions that are about to be let go, which moves the ctime once more. */
  async across(removal: () => Promise<void>): Promise<void> {
    const followed = this.#files
      .filter(([, { type }]) => type === 'file')
      .slice(0, MOST_FOLLOWED)
      .flatMap(([path, was]): [number, Stat][] => {
        const fd = attempt(() =>
          openSync(raw(path), constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK),
        );
        return fd === undefined ? [] : [[fd, was]];
      });
    try {
      await removal();
      const restorations = followed.flatMap(([fd, was]): Restoration[] => {
        const { ino, size, ctimeNs, mtimeNs } = fstatSync(fd, { bigint: true });
        const isSame =
          String(ino) === String(was.ino) &&
          Number(size) === was.size &&
          mtimeNs === BigInt(was.mtime) * 10n ** 9n + BigInt(was.mtimeNs);
        return isSame
          ? [
              [
                stampOf({
                  ...was,
                  ctime: Number(ctimeNs / 10n ** 9n),
                  ctimeNs: Number(ctimeNs % 10n ** 9n),
                }),
                stampOf(was),
              ],
            ]
          : [];
      });
      // The commit is done, whether or not this can be written.
      await noteRestored(this.store.at('restored'), restorations).catch(() => {});
    } finally {
      for (const [fd] of followed) closeSync(fd);
    }
  }
}
