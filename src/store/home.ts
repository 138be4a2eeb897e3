// The store: one private directory for sandboxes, undo records and the journal.
// docs/dev/store.md has its layout.
import { chmodSync, mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { reasonOf, WhatifError } from '../base/errors.js';
import { canonical } from '../base/paths.js';
import { listNames } from '../base/fs/names.js';
import { isWindows } from '../base/platform/index.js';
import { STORE_VARIABLE } from '../base/platform/inside.js';
import { uid } from '../base/platform/user.js';
import { raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';
import { checkFormat, FORMAT } from './format.js';
import { storeLocation, wouldIntrude } from './location.js';

const SECTIONS = [
  'sandboxes',
  'elsewhere',
  'commits',
  'pending',
  'restored',
  'rescued',
  'locks',
  'clones',
  'cache',
] as const;

type StoreSection = (typeof SECTIONS)[number];

/** An empty file of this name marks a directory as a store. */
const MARKER = /^format-(\d+)$/;
const PRIVATE_MODE = 0o700;
const ELSEWHERE = 'Set WHATIF_HOME to a new or empty directory of your own.';

/** Another user could have put anything there, and a commit would carry it out in our name. */
export function checkOwner(path: string, what: string, hint: string): void {
  if (statSync(raw(path)).uid === uid) return;
  throw new WhatifError('REFUSED', `${what} belongs to another user`, { hint });
}

const modeOf = (path: string): number => statSync(raw(path)).mode & 0o777;

/** On FAT and exFAT every file has the same mode, so a commit from there would change them all. */
export function checkHoldsModes(directory: string, hint = ELSEWHERE): void {
  if (isWindows) return;
  for (const mode of [0o710, PRIVATE_MODE]) {
    let problem = 'its filesystem does not keep the modes of files';
    try {
      chmodSync(raw(directory), mode);
      if (modeOf(directory) === mode) continue;
    } catch (error) {
      problem += ` (${reasonOf(error)})`;
    }
    throw new WhatifError(
      'NO_SANDBOX',
      `cannot keep a sandbox in ${quotePath(directory)}: ${problem}`,
      { hint },
    );
  }
}

function locate(): string {
  const location = storeLocation();
  if (location !== undefined) return location;
  throw new WhatifError('NO_SANDBOX', 'there is no home directory to keep sandboxes in', {
    hint: ELSEWHERE,
  });
}

export class Store {
  readonly path: string;
  /** The format that its marker names. Undefined while it has none. */
  #format: number | undefined;

  /** Creates nothing until something is stored. */
  constructor(path = locate()) {
    this.path = canonical(path);
    // An overlay hides it. A clone's fence stops only writes, and some machines have none.
    if (this.path === process.env[STORE_VARIABLE]) {
      throw new WhatifError('REFUSED', `a command in a sandbox cannot use ${this.#what}`, {
        hint: 'From inside, whatif has checkpoint, rewind, show, summary, diff and list for that sandbox.',
      });
    }
    const names = this.#guarded(() => listNames(this.path)).filter((name) => name !== 'lost+found');
    const formats = names.flatMap((name) => MARKER.exec(name)?.[1] ?? []).map(Number);
    if (formats.length > 0) {
      this.#format = Math.max(...formats);
      checkFormat(this.#format, this.#what);
      checkOwner(this.path, this.#what, ELSEWHERE);
    } else if (names.length > 0 && !this.#isHalfRemoved(names)) {
      throw new WhatifError('REFUSED', `${this.#what} holds other files`, { hint: ELSEWHERE });
    }
  }

  get exists(): boolean {
    return this.#format !== undefined;
  }

  get #what(): string {
    return `the store ${quotePath(this.path)}`;
  }

  /** An `rm -rf` that failed partway has taken the marker, and left some sections. */
  #isHalfRemoved(names: readonly string[]): boolean {
    const areSections = names.every((name) => SECTIONS.some((section) => section === name));
    const isPrivate = isWindows || modeOf(this.path) === PRIVATE_MODE;
    const isOnlyCache = names.every((name) => name === 'cache');
    if (!areSections || !isPrivate || isOnlyCache) return false;
    checkOwner(this.path, this.#what, ELSEWHERE);
    return true;
  }

  #guarded<T>(action: () => T): T {
    try {
      return action();
    } catch (cause) {
      if (cause instanceof WhatifError) throw cause;
      throw new WhatifError(
        'FAILED',
        `cannot keep sandboxes in ${quotePath(this.path)}: ${reasonOf(cause)}`,
        { hint: ELSEWHERE, cause },
      );
    }
  }

  at(section: StoreSection, ...names: string[]): string {
    return join(this.path, section, ...names);
  }

  list(section: StoreSection): string[] {
    return listNames(this.at(section));
  }

  /** Makes sure that the section exists, and gives its path. */
  open(section: StoreSection): string {
    return this.#guarded(() => {
      if (this.#format === undefined) this.#create();
      if (this.#format !== FORMAT) this.#markAsCurrent();
      mkdirSync(raw(this.at(section)), { recursive: true, mode: PRIVATE_MODE });
      return this.at(section);
    });
  }

  #create(): void {
    if (process.env.SUDO_USER && wouldIntrude(this.path)) {
      throw new WhatifError(
        'REFUSED',
        `${this.#what} would be root's, in another user's directory`,
        {
          hint: 'Under sudo, unset WHATIF_HOME, or set it to a directory that root owns.',
        },
      );
    }
    mkdirSync(raw(this.path), { recursive: true, mode: PRIVATE_MODE });
    checkOwner(this.path, this.#what, ELSEWHERE);
    checkHoldsModes(this.path);
  }

  /** What earlier formats stored stays as it is: see migrate.ts. */
  #markAsCurrent(): void {
    const marker = (format: number): string | Buffer => raw(join(this.path, `format-${format}`));
    writeFileSync(marker(FORMAT), '');
    if (this.#format !== undefined) rmSync(marker(this.#format), { force: true });
    this.#format = FORMAT;
  }
}
