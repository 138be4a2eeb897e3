// Refs and reflogs, as git's "files" format has them.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../base/errors.js';
import { decode, raw } from '../../base/text/bytes.js';
import { readIfThere } from '../../tree/version.js';
import { isId, packedRefs } from '../ref-files.js';
import { isRefName } from './places.js';

/** The value of a ref that does not exist. Any other is an id, or "ref: " and a name. */
export const NONE = '';

/** The files below a folder, by their names in `directory`. */
export function filesBelow(directory: string, folder: string): string[] {
  try {
    return readdirSync(raw(join(directory, folder)), {
      withFileTypes: true,
      encoding: 'buffer',
    }).flatMap((entry) => {
      const name = `${folder}/${decode(entry.name)}`;
      return entry.isDirectory() ? filesBelow(directory, name) : [name];
    });
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  }
}

export const linesOf = (bytes: Buffer | undefined): string[] =>
  bytes ? decode(bytes).split('\n').filter(Boolean) : [];

export const textOf = (lines: readonly string[]): string =>
  lines.map((line) => `${line}\n`).join('');

export function parseLoose(name: string, bytes: Buffer): string {
  const value = decode(bytes).trimEnd();
  if (isId(value) || (value.startsWith('ref: ') && isRefName(value.slice('ref: '.length))))
    return value;
  throw new Error(`${name} is damaged`);
}

export function parsePacked(bytes: Buffer | undefined): Map<string, string> {
  const values = new Map<string, string>();
  for (const [name, id] of packedRefs(() => bytes)) {
    if (id === undefined || !isRefName(name)) throw new Error('packed-refs is damaged');
    values.set(name, id);
  }
  return values;
}

/** A line that begins with ^ belongs to the tag before it. */
export const packedWithout = (bytes: Buffer, names: ReadonlySet<string>): string =>
  decode(bytes).replace(/^\w+ (.+)\n(\^\w+\n)?/gm, (entry, name: string) =>
    names.has(name) ? '' : entry,
  );

/** The ids that a line of a reflog leads from and to. */
export function idsOf(line: string): [from: string, to: string] {
  const [from = '', to = ''] = line.split(' ', 2).map((id) => (/^0+$/.test(id) ? NONE : id));
  return [from, to];
}

/** All the refs of one git directory. */
export class RefFiles {
  readonly packed: Map<string, string>;
  readonly values: Map<string, string>;
  /** By name, each file as it was read. */
  readonly seen = new Map<string, Buffer | undefined>();
  readonly logNames: Set<string>;

  /** In a repository's own files, the likes of ORIG_HEAD are not refs to us, but plain files. */
  constructor(
    readonly directory: string,
    hasOnlyRefs = false,
  ) {
    // The loose ones first: git packs a ref before it removes the loose one.
    const loose = new Map<string, string>();
    const atTop = hasOnlyRefs
      ? readdirSync(directory).filter((name) => /^[A-Z_]+$/.test(name))
      : ['HEAD'];
    for (const name of [...atTop, ...filesBelow(directory, 'refs').filter(isRefName)]) {
      const bytes = this.read(name);
      if (bytes) loose.set(name, parseLoose(name, bytes));
    }
    this.packed = parsePacked(this.read('packed-refs'));
    this.values = new Map([...this.packed, ...loose]);
    this.logNames = new Set(
      filesBelow(directory, 'logs').map((name) => name.slice('logs/'.length)),
    );
  }

  read(name: string): Buffer | undefined {
    if (!this.seen.has(name)) this.seen.set(name, readIfThere(join(this.directory, name)));
    return this.seen.get(name);
  }

  valueOf(name: string): string {
    return this.values.get(name) ?? NONE;
  }

  logOf(name: string): string[] {
    return this.logNames.has(name) ? linesOf(this.read(`logs/${name}`)) : [];
  }

  /** By name, what the files must hold for these values and logs. Undefined removes one. */
  filesFor(
    values: ReadonlyMap<string, string>,
    logs: ReadonlyMap<string, readonly string[]>,
  ): Map<string, string | undefined> {
    const files = new Map<string, string | undefined>();
    for (const [name, lines] of logs)
      if (lines.length > 0 || this.logNames.has(name)) files.set(`logs/${name}`, textOf(lines));
    const unpacked = new Set<string>();
    for (const [name, value] of values) {
      files.set(name, value === NONE ? undefined : `${value}\n`);
      if (value !== NONE) continue;
      files.set(`logs/${name}`, undefined);
      if (this.packed.has(name)) unpacked.add(name);
    }
    const packed = this.read('packed-refs');
    if (packed && unpacked.size > 0) files.set('packed-refs', packedWithout(packed, unpacked));
    return files;
  }
}
