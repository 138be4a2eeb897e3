// What a change set means for one git directory: a repository's own, or a linked work tree's.
import { join } from 'node:path';
import { type Role, roleOf } from '../../git/unit/places.js';
import { linesOf, NONE, parseLoose, parsePacked } from '../../git/unit/ref-files.js';
import { editsBetween, type RefEdits } from '../../git/unit/ref-merge.js';
import { TABLE_LIST, type Workshop } from '../../git/unit/workshop.js';
import { type Change, sourceOf } from '../../tree/model.js';
import type { StreamedSet } from '../../tree/stream.js';
import { baseOf, keptTable, packedSince } from './bases.js';
import { sinceOf } from '../since.js';
import type { NamedChanges } from './find.js';
import { readIfThere } from '../../tree/version.js';

const NO_BASE = 'it is not certain which refs the command started from';

export class Side {
  readonly changes: NamedChanges = new Map();

  constructor(
    readonly directory: string,
    private readonly set: StreamedSet,
  ) {}

  pathOf = (name: string): string => join(this.directory, name);
  onHost = (name: string): Buffer | undefined => readIfThere(this.pathOf(name));
  baseOf = (change: Change): ReturnType<typeof baseOf> => baseOf(this.set.directory, change);

  /** The content that a change leaves. */
  resultOf(change: Change): Buffer | undefined {
    if (change.after === undefined || change.after.type === 'directory') return undefined;
    const content = readIfThere(sourceOf(this.set, change));
    if (!content) throw new Error(`the new version of ${change.path} is gone`);
    return content;
  }

  /** The changes of content among the files with this role. */
  with(role: Role): [string, Change][] {
    return [...this.changes].filter(
      ([name, { before, after }]) =>
        roleOf(name) === role && [before, after].some((stat) => stat && stat.type !== 'directory'),
    );
  }

  editsInFiles(): RefEdits {
    const edits: RefEdits = { values: new Map(), logs: new Map() };
    const [[, packing] = []] = this.with('packed-refs');
    const oldPacking = packing && this.baseOf(packing);
    if (oldPacking === 'unknown') throw new Error(NO_BASE);
    const was = packing ? parsePacked(oldPacking) : packedSince(this.directory, sinceOf(this.set));
    const next = packing && parsePacked(this.resultOf(packing));
    for (const name of next && was ? new Set([...was.keys(), ...next.keys()]) : []) {
      const [from = NONE, to = NONE] = [was?.get(name), next?.get(name)];
      if (from !== to) edits.values.set(name, { from, to });
    }

    for (const [name, change] of this.with('ref')) {
      const [base, result] = [this.baseOf(change), this.resultOf(change)];
      const packed = was && (was.get(name) ?? NONE);
      const hidden = packing ? packed : (change.base?.packed ?? packed);
      if (!result && !next && hidden === undefined) throw new Error(NO_BASE);
      const bared = next ? next.get(name) : hidden;
      edits.values.set(name, {
        from: base === 'unknown' ? undefined : base ? parseLoose(name, base) : hidden,
        to: result ? parseLoose(name, result) : (bared ?? NONE),
      });
    }
    for (const [name, change] of this.with('reflog')) {
      const base = this.baseOf(change);
      edits.logs.set(name.slice('logs/'.length), {
        from: base === 'unknown' ? undefined : linesOf(base),
        to: linesOf(this.resultOf(change)),
      });
    }
    return edits;
  }

  async editsInTables(shop: Workshop): Promise<RefEdits> {
    const list = this.changes.get(TABLE_LIST);
    if (!list) return { values: new Map(), logs: new Map() };
    const oldList = this.baseOf(list);
    if (oldList === 'unknown') throw new Error(NO_BASE);
    const oldTable = (name: string): Buffer | undefined =>
      this.onHost(name) ?? keptTable(this.set.directory, name);
    const base = await shop.unpackTables((name) =>
      name === TABLE_LIST ? oldList : oldTable(name),
    );
    const theirs = await shop.unpackTables((name) => {
      const change = this.changes.get(name);
      return change ? this.resultOf(change) : oldTable(name);
    });
    return editsBetween(base, theirs);
  }
}
