// On a filesystem that ignores case or Unicode forms, as those of macOS and Windows usually do,
// a name can be taken by an entry that is spelt differently.
import { lstatSync } from 'node:fs';
import { attempt } from '../errors.js';
import { childOf, nameOf, parentOf } from '../paths.js';
import { raw } from '../text/bytes.js';
import { listNames } from './names.js';

/** Equal for names that some filesystem takes for one. Through upper case, "ß" meets "SS". */
const fold = (name: string): string => name.normalize('NFD').toUpperCase().toLowerCase();

/** The names in one directory. */
class FoldedListing {
  readonly #names: ReadonlySet<string>;
  #byFold: Map<string, string> | undefined;

  constructor(directory: string) {
    this.#names = new Set(attempt(() => listNames(directory)));
  }

  otherSpelling(name: string): string | undefined {
    if (this.#names.has(name)) return undefined;
    this.#byFold ??= new Map([...this.#names].map((listed) => [fold(listed), listed]));
    return this.#byFold.get(fold(name));
  }
}

/** Lists each directory once, so it serves one look at the filesystem. */
export class Spellings {
  readonly #listings = new Map<string, FoldedListing>();

  /** If the directory lacks this very name: the path of an entry that differs only in spelling. */
  lookAlike(path: string): string | undefined {
    const parent = parentOf(path);
    const listing = this.#listings.get(parent) ?? new FoldedListing(parent);
    this.#listings.set(parent, listing);
    const name = listing.otherSpelling(nameOf(path));
    return name === undefined ? undefined : childOf(parent, name);
  }

  /** The entry with another spelling that keeps anything from being created at this path. */
  occupant(path: string): string | undefined {
    const leadsSomewhere = attempt(() => lstatSync(raw(path), { throwIfNoEntry: false }));
    return leadsSomewhere ? this.lookAlike(path) : undefined;
  }
}
