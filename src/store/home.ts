// The store: one private directory for sandboxes, undo records and the journal. docs/store.md has its layout.
import { chmodSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { reasonOf, WhatifError } from '../base/errors.js';
import { canonical } from '../base/paths.js';
import { listNames } from '../fs/names.js';
import { uid } from '../platform/user.js';
import { raw } from '../text/bytes.js';
import { quotePath } from '../text/quote.js';
import { storeLocation } from './location.js';

export const FORMAT = 1;
const MARKER = /^format-(\d+)$/;

type Section =
  'sandboxes' | 'elsewhere' | 'commits' | 'pending' | 'restored' | 'rescued' | 'locks' | 'clones';

export function checkFormat(format: number, what: string): void {
  if (format > FORMAT) {
    throw new WhatifError(
      'REFUSED',
      `${what} has format ${format}, and this whatif reads up to ${FORMAT}`,
      { hint: 'It was written by a later release. Update whatif.' },
    );
  }
}

/** Another user could have put anything there, and a commit would carry it out in our name. */
export function checkOwner(path: string, what: string, hint: string): void {
  if (statSync(raw(path)).uid !== uid)
    throw new WhatifError('REFUSED', `${what} belongs to another user`, { hint });
}

const ELSEWHERE = 'Set WHATIF_HOME to a new or empty directory of your own.';

function locate(): string {
  const location = storeLocation();
  if (location === undefined)
    throw new WhatifError('NO_SANDBOX', 'there is no home directory to keep sandboxes in', {
      hint: ELSEWHERE,
    });
  return location;
}

export class Store {
  readonly path: string;
  #exists: boolean;

  /** Creates nothing until something is stored. */
  constructor(path = locate()) {
    this.path = canonical(path);
    const what = `the store ${quotePath(this.path)}`;
    const names = this.#guarded(() => listNames(this.path));
    const format = Math.max(0, ...names.map((name) => Number(MARKER.exec(name)?.[1] ?? 0)));
    this.#exists = format > 0;
    if (!this.#exists && names.some((name) => name !== 'lost+found')) {
      throw new WhatifError('REFUSED', `${what} holds other files`, { hint: ELSEWHERE });
    }
    checkFormat(format, what);
    if (this.#exists) checkOwner(this.path, what, ELSEWHERE);
  }

  get exists(): boolean {
    return this.#exists;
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

  at(section: Section, ...names: string[]): string {
    return join(this.path, section, ...names);
  }

  list(section: Section): string[] {
    return listNames(this.at(section));
  }

  /** Makes sure that the section exists, and gives its path. */
  open(section: Section): string {
    return this.#guarded(() => {
      if (!this.#exists) {
        mkdirSync(raw(this.path), { recursive: true, mode: 0o700 });
        checkOwner(this.path, `the store ${quotePath(this.path)}`, ELSEWHERE);
        chmodSync(raw(this.path), 0o700);
        writeFileSync(raw(join(this.path, `format-${FORMAT}`)), '');
        this.#exists = true;
      }
      mkdirSync(raw(this.at(section)), { recursive: true, mode: 0o700 });
      return this.at(section);
    });
  }
}
