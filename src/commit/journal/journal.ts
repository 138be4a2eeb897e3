// The journal of one commit: a directory in the store's `pending`, which becomes the undo record at the end.
// It is rolled back unless it holds the file `committed`, and finished if it does. Both can be repeated at will.
import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../base/errors.js';
import { parentOf } from '../../base/paths.js';
import { perform, removeTree, statAll } from '../../fs/batch.js';
import { Flush } from '../../fs/flush.js';
import { readJson, readList, writeJson, writeList } from '../../fs/json.js';
import { type Operation, optional, setMtime } from '../../fs/operations.js';
import { isClosed, openMode, type Time } from '../../fs/stat.js';
import { checkFormat, FORMAT, type Store } from '../../store/home.js';
import { raw } from '../../text/bytes.js';
import type { Step } from './steps.js';

/** What becomes of the sandbox or record that a commit was made from. */
export interface Cleanup {
  /** Renamed, replacing what is there. */
  install?: [from: string, to: string];
  remove: string[];
  /** Files that must last if the commit does. */
  flush?: string[];
}

export interface Intent {
  format: number;
  kind: 'commit' | 'undo';
  startedAt: number;
  holdings: string[];
  /** The host directories that the steps change entries in, with their mtimes from before. */
  touched: [path: string, time: Time][];
}

interface Verdict {
  aftermath: Cleanup;
  /** Whether the journal becomes a record, and whether that keeps the old versions. */
  keep: 'nothing' | 'entry' | 'versions';
}

export class Journal {
  readonly directory: string;

  constructor(
    readonly store: Store,
    readonly id: string,
  ) {
    this.directory = store.at('pending', id);
  }

  #file(name: 'intent.json' | 'steps.jsonl' | 'committed' | 'old'): string {
    return join(this.directory, name);
  }

  begin(intent: Omit<Intent, 'format'>): void {
    mkdirSync(raw(join(this.store.open('pending'), this.id)), 0o700);
    writeFileSync(raw(this.#file('steps.jsonl')), '');
    writeJson(this.#file('intent.json'), { format: FORMAT, ...intent }, intent.holdings.length > 0);
  }

  /** Undefined if the commit ended before it had begun, or nearly after it was finished. */
  intent(): Intent | undefined {
    const intent = this.#readWhole<Intent>('intent.json');
    if (intent) checkFormat(intent.format, `the unfinished commit ${this.id}`);
    return intent;
  }

  // A file that a power cut has garbled was never flushed, so nothing that it announces has happened.
  #readWhole<T>(name: 'intent.json' | 'committed'): T | undefined {
    try {
      return readJson(this.#file(name)) as T | undefined;
    } catch (error) {
      if (error instanceof SyntaxError) return undefined;
      throw error;
    }
  }

  /** The steps may be taken once this returns. `flush` holds whatever else must last by then. */
  async announce(steps: Iterable<Step>, flush = new Flush()): Promise<void> {
    await writeList(this.#file('steps.jsonl'), steps, 'a');
    await flush
      .add([
        this.#file('intent.json'),
        this.#file('steps.jsonl'),
        this.directory,
        parentOf(this.directory),
      ])
      .addFilesystems([this.directory])
      .run();
  }

  steps(): Promise<Step[]> {
    return readList<Step>(this.#file('steps.jsonl'), 'up to any damage');
  }

  /** The point of no return. */
  async commit(verdict: Verdict): Promise<void> {
    writeJson(this.#file('committed'), verdict, true);
    await new Flush().add([this.directory]).run();
  }

  /** For a `commit` that failed halfway, before rolling back. */
  retract(): Promise<void> {
    return perform([optional(['remove', this.#file('committed')])]);
  }

  isCommitted(): boolean {
    return this.#readWhole('committed') !== undefined;
  }

  async finish(): Promise<void> {
    const { aftermath, keep } = this.#readWhole<Verdict>('committed') as Verdict;
    await this.#removeHoldings();
    if (aftermath.install && existsSync(raw(aftermath.install[0])))
      renameSync(raw(aftermath.install[0]), raw(aftermath.install[1]));
    await perform(aftermath.remove.map((path) => optional(['remove', path])));
    if (keep === 'nothing') return this.#remove();
    await perform([
      optional(['remove', this.#file('steps.jsonl')]),
      ...(keep === 'entry' ? [optional(['remove', this.#file('old')])] : []),
    ]);
    renameSync(raw(this.directory), raw(join(this.store.open('commits'), this.id)));
  }

  /** After a rollback. */
  async abandon(): Promise<void> {
    await this.#removeHoldings();
    await this.#remove();
  }

  async #remove(): Promise<void> {
    // Without its intent, what is left of a journal is only rubbish.
    await perform([['remove', this.#file('intent.json')]]);
    await removeTree(this.directory).catch((error: unknown) => {
      if (codeOf(error) !== 'EACCES' && codeOf(error) !== 'EPERM') throw error;
    });
  }

  /** Their parents keep mode and mtime, which the commit may have set. */
  async #removeHoldings(): Promise<void> {
    const holdings = this.intent()?.holdings ?? [];
    const parents = await statAll(holdings.map(parentOf));
    await perform(
      holdings.flatMap((holding): Operation[] => {
        const parent = parentOf(holding);
        const stat = parents.get(parent);
        if (!stat) return [];
        const lend = (mode: number): Operation[] =>
          isClosed(stat) ? [optional(['chmod', parent, mode])] : [];
        return [
          ...lend(openMode(stat)),
          optional(['remove', holding]),
          ...lend(stat.mode),
          optional(setMtime(parent, stat)),
        ];
      }),
    );
  }
}
