// The names that the host has outside the project, in the directories where a command writes.
//
// A file that the host deletes leaves no trace, so the command's version of it would look new. The
// baseline knows the project. The rest of the machine is too large to list, but a directory shows
// up in a layer with the first write to it, and is listed then.
import { lstatSync, type Stats } from 'node:fs';
import { attempt } from '../base/errors.js';
import { entriesOf } from '../base/fs/names.js';
import { childOf, isWithinAny, nameOf, parentOf } from '../base/paths.js';
import { raw } from '../base/text/bytes.js';

const MOST_DIRECTORIES = 2000;
/** Between two looks. It grows with the length of the run, and with the time that a look takes. */
const PAUSE = { leastMs: 20, mostMs: 250, perMsOfRun: 0.01, perMsOfLook: 15 };

/** A directory of an upper layer, and the host path that it lies over. */
export interface UpperDirectory {
  directory: string;
  path: string;
  mustNotList?: ((stats: Stats) => boolean) | undefined;
}

export class Surroundings {
  /** By host directory: for each name in it, whether that is a directory. */
  readonly #names = new Map<string, Map<string, boolean>>();
  /** By their paths in the layers, with the ctime that each had when it was last listed. */
  readonly #followed = new Map<string, UpperDirectory & { listedAt?: number }>();
  #timer: NodeJS.Timeout | undefined;

  /** `known` are the trees that need no look. */
  constructor(private readonly known: readonly string[]) {}

  /** Whether the host had this path at some time in the run. Undefined if that is not known. */
  had(path: string): boolean | undefined {
    return this.#names.get(parentOf(path))?.has(nameOf(path));
  }

  /** Notes the names in a host directory, unless that has been done. */
  list(path: string): ReadonlyMap<string, boolean> {
    let names = this.#names.get(path);
    if (!names) {
      names = new Map(entriesOf(path).map(({ name, isDirectory }) => [name, isDirectory]));
      this.#names.set(path, names);
    }
    return names;
  }

  /** Looks at the layers again and again, until `stop`. */
  follow(layers: readonly UpperDirectory[]): void {
    for (const layer of layers) this.#add(layer);
    const start = Date.now();
    const lookAfter = (pause: number): void => {
      this.#timer = setTimeout(() => {
        const before = Date.now();
        this.#look();
        const byAge = Math.min((before - start) * PAUSE.perMsOfRun, PAUSE.mostMs);
        lookAfter(Math.max(PAUSE.leastMs, byAge, (Date.now() - before) * PAUSE.perMsOfLook));
      }, pause);
    };
    lookAfter(PAUSE.leastMs);
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #add(upper: UpperDirectory): void {
    const isNew = !this.#followed.has(upper.directory) && !isWithinAny(upper.path, this.known);
    if (isNew && this.#followed.size < MOST_DIRECTORIES)
      this.#followed.set(upper.directory, { ...upper });
  }

  #look(): void {
    // The loop also visits what it adds.
    for (const upper of this.#followed.values()) {
      const { directory, path, mustNotList } = upper;
      // The command may remove it at any moment.
      const stats = attempt(() => lstatSync(raw(directory), { throwIfNoEntry: false }));
      if (!stats?.isDirectory() || stats.ctimeMs === upper.listedAt || mustNotList?.(stats))
        continue;
      upper.listedAt = stats.ctimeMs;
      for (const entry of entriesOf(directory)) {
        const isOnHost = this.list(path).get(entry.name) === true;
        if (isOnHost && entry.isDirectory)
          this.#add({ directory: entry.path, path: childOf(path, entry.name), mustNotList });
      }
    }
  }
}
