// The three-way merge of refs and reflogs, one by one. "Ours" is the host's side.
import { isId } from '../ref-files.js';
import { roleOf } from './places.js';
import { idsOf, NONE, type RefFiles } from './ref-files.js';

/** What a change set does to something. `from` is undefined if that is not known. */
export interface Edit<T> {
  from: T | undefined;
  to: T;
}

/** By the ref's name. */
export interface RefEdits {
  values: Map<string, Edit<string>>;
  logs: Map<string, Edit<string[]>>;
}

/** A ref that both sides have moved. */
export interface Divergence {
  name: string;
  base: string | undefined;
  ours: string;
  theirs: string;
}

const STASH = 'refs/stash';

/** Without the id that it leads from, which git rewrites when it drops the entry before. */
const keyOf = (line: string): string => line.slice(line.indexOf(' '));

/** The entries of `log` that `other` lacks. Equal entries count one by one. */
function minus(log: readonly string[], other: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const key of other.map(keyOf)) counts.set(key, (counts.get(key) ?? 0) + 1);
  return log.filter((line) => {
    const left = counts.get(keyOf(line)) ?? 0;
    counts.set(keyOf(line), left - 1);
    return left <= 0;
  });
}

/** What these entries of HEAD's log come to. */
function movementIn(entries: readonly string[]): { hasMoved: boolean; hasSwitched: boolean } {
  const switches = entries.flatMap((line) => {
    const [, from, to] = /\tcheckout: moving from (\S+) to (\S+)$/.exec(line) ?? [];
    return from === undefined ? [] : { from, to };
  });
  const hasSwitched = switches[0]?.from !== switches.at(-1)?.to;
  const isElsewhere = idsOf(entries[0] ?? '')[0] !== idsOf(entries.at(-1) ?? '')[1];
  return { hasMoved: hasSwitched || isElsewhere, hasSwitched };
}

export class RefMerge {
  /** The refs that get another value than the host's. In a divergence, theirs wins until settled. */
  readonly values = new Map<string, string>();
  readonly logs = new Map<string, string[]>();
  readonly divergences: Divergence[] = [];
  /** The ids that the refs and logs gain. */
  readonly #logged = new Set<string>();

  constructor(
    readonly ours: RefFiles,
    private readonly edits: RefEdits,
  ) {
    for (const name of edits.logs.keys()) this.#mergeLog(name);
    for (const [name, edit] of edits.values) this.#mergeValue(name, edit);
    this.#mergeStash();
    for (const name of this.logs.keys())
      if (name !== 'HEAD' && this.valueOf(name) === NONE) this.logs.delete(name);
    if (this.#haveBothCheckedOut()) this.#diverge('HEAD', undefined, this.valueOf('HEAD'));
  }

  valueOf(name: string): string {
    return this.values.get(name) ?? this.ours.valueOf(name);
  }

  /** The objects that must be there afterwards, besides those that the host needs already. */
  get needed(): string[] {
    return [...this.values.values(), ...this.#logged].filter(isId);
  }

  /** A ref that would have to be a directory of others too, if there is one. */
  findClash(): string | undefined {
    const names = [...this.ours.values.keys(), ...this.values.keys()];
    const all = new Set(names.filter((name) => this.valueOf(name) !== NONE));
    for (const name of all) {
      for (let end = name.lastIndexOf('/'); end > 0; end = name.lastIndexOf('/', end - 1))
        if (all.has(name.slice(0, end))) return name.slice(0, end);
    }
    return undefined;
  }

  /** Ends a log that both sides have added to with the value that the ref really gets. */
  logArrival(name: string, id: string, message: string): void {
    const log = this.logs.get(name);
    const [, last, who] = /^\w+ (\w+) ([^\t]+)/.exec(log?.at(-1) ?? '') ?? [];
    if (last !== undefined && last !== id) log?.push(`${last} ${id} ${who}\t${message}`);
  }

  /** What theirs adds to a log and takes from it, and what ours has added. */
  #entriesOf(name: string): Record<'added' | 'removed' | 'own', string[]> {
    const edit = this.edits.logs.get(name);
    if (!edit) return { added: [], removed: [], own: [] };
    const ours = this.ours.logOf(name);
    // For want of the base, what both have. Then nothing is removed.
    const base = edit.from ?? minus(edit.to, minus(edit.to, ours));
    return { added: minus(edit.to, base), removed: minus(base, edit.to), own: minus(ours, base) };
  }

  #mergeLog(name: string): void {
    const { added, removed, own } = this.#entriesOf(name);
    const gained = minus(added, own);
    if (gained.length === 0 && removed.length === 0) return;
    const ours = this.ours.logOf(name);
    const { from, to = [] } = this.edits.logs.get(name) ?? {};
    const isAsItWas = from?.join('\n') === ours.join('\n');
    // The latest of equal entries goes, as the latest comes.
    const kept = minus([...ours].reverse(), removed).reverse();
    this.logs.set(name, isAsItWas ? [...to] : [...kept, ...gained]);
    for (const id of gained.flatMap(idsOf)) this.#logged.add(id);
  }

  #mergeValue(name: string, { from, to }: Edit<string>): void {
    const ours = this.ours.valueOf(name);
    if (ours === to || from === to) return;
    const [first] = this.#entriesOf(name).added;
    const base = from ?? (first === undefined ? undefined : idsOf(first)[0]);
    this.values.set(name, to);
    const isMergedByLog = name === STASH && this.edits.logs.get(STASH)?.from !== undefined;
    const losesNothing = base === undefined && ours === NONE;
    if (ours !== base && !losesNothing && !isMergedByLog && roleOf(name) !== 'note')
      this.#diverge(name, base, to);
  }

  #diverge(name: string, base: string | undefined, theirs: string): void {
    if (this.divergences.some((each) => each.name === name)) return;
    this.divergences.push({ name, base, ours: this.ours.valueOf(name), theirs });
  }

  /** The stash is its log, and the ref only names the latest entry. */
  #mergeStash(): void {
    const edit = this.edits.logs.get(STASH);
    if (!edit) return;
    // What one side has dropped cannot be told from what the other has added.
    if (!edit.from && edit.to.join('\n') !== this.ours.logOf(STASH).join('\n')) {
      this.#diverge(STASH, undefined, this.valueOf(STASH));
    }
    const latest = (this.logs.get(STASH) ?? this.ours.logOf(STASH)).at(-1);
    if (latest !== undefined) this.values.set(STASH, idsOf(latest)[1]);
    // `git reflog expire --all` may empty the log, and leave the ref.
    else if (this.values.has(STASH))
      this.values.set(STASH, this.edits.values.get(STASH)?.to ?? NONE);
  }

  /**
   * Whether the two sides have taken the work tree different ways. Each branch would be right, but
   * the index and the files would be a mix of two.
   */
  #haveBothCheckedOut(): boolean {
    const { added, removed, own } = this.#entriesOf('HEAD');
    const edit = this.edits.values.get('HEAD');
    const switches = edit !== undefined && edit.from !== edit.to;
    const ours = movementIn(own);
    if (switches) return ours.hasMoved && edit.to !== this.ours.valueOf('HEAD');
    return ours.hasSwitched && (movementIn(added).hasMoved || movementIn(removed).hasMoved);
  }
}

/** What leads from one whole set of refs to another. */
export function editsBetween(base: RefFiles, theirs: RefFiles): RefEdits {
  const edits: RefEdits = { values: new Map(), logs: new Map() };
  for (const name of new Set([...base.values.keys(), ...theirs.values.keys()])) {
    const [from, to] = [base.valueOf(name), theirs.valueOf(name)];
    if (from !== to) edits.values.set(name, { from, to });
  }
  for (const name of new Set([...base.logNames, ...theirs.logNames])) {
    const [from, to] = [base.logOf(name), theirs.logOf(name)];
    if (from.join('\n') !== to.join('\n')) edits.logs.set(name, { from, to });
  }
  return edits;
}
