// The journal of one commit: a directory in the store's `pending`, which becomes the undo record at
// the end. It is rolled back unless it holds the file `committed`, and finished if it does. Both
// can be repeated at will.
import { existsSync, mkdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../base/errors.js';
import { parentOf } from '../../base/paths.js';
import { perform, removeTree, statAll } from '../../base/fs/batch.js';
import { Flush, flushDirectorySync } from '../../base/fs/flush.js';
import { readList, writeJson, writeList } from '../../base/fs/json.js';
import { type Operation, optional, setMtime } from '../../base/fs/operations.js';
import { isClosed, openMode, type Stat } from '../../base/fs/stat.js';
import { mayBeInUse, retryWhileInUse } from '../../base/platform/busy.js';
import { DamagedFile, readChecked } from '../../store/damage.js';
import { FORMAT } from '../../store/format.js';
import { Store } from '../../store/home.js';
import { oldVersionsIn } from '../../store/records.js';
import { raw } from '../../base/text/bytes.js';
import { type Completion, type Intent, COMPLETION, INTENT, readStep } from './format.js';
import type { Step } from './steps.js';

type JournalFile = 'intent.json' | 'steps.jsonl' | 'committed';

const rename = (from: string, to: string): void =>
  retryWhileInUse(() => renameSync(raw(from), raw(to)));

/**
 * Removes a staging directory. Its parent keeps its mode and mtime, which the commit may have set.
 */
function stagingRemoval(staging: string, parentStat: Stat): Operation[] {
  const parent = parentOf(staging);
  const setMode = (mode: number): Operation[] =>
    isClosed(parentStat) ? [optional(['chmod', parent, mode])] : [];
  return [
    ...setMode(openMode(parentStat)),
    optional(['remove', staging]),
    ...setMode(parentStat.mode),
    optional(setMtime(parent, parentStat)),
  ];
}

export class Journal {
  readonly directory: string;

  constructor(
    readonly store: Store,
    readonly id: string,
  ) {
    this.directory = store.at('pending', id);
  }

  #file(name: JournalFile): string {
    return join(this.directory, name);
  }

  begin(intent: Omit<Intent, 'format'>): void {
    mkdirSync(raw(join(this.store.open('pending'), this.id)), 0o700);
    writeFileSync(raw(this.#file('steps.jsonl')), '');
    // A staging directory lies among the user's files, and must be found again after a power cut.
    const isNeededAtOnce = intent.holdings.length > 0;
    writeJson(this.#file('intent.json'), { format: FORMAT, ...intent }, isNeededAtOnce);
    if (isNeededAtOnce) [this.directory, parentOf(this.directory)].forEach(flushDirectorySync);
  }

  /** Undefined if the commit ended before it had begun, or nearly after it was finished. */
  intent(): Intent | undefined {
    const path = this.#file('intent.json');
    try {
      return readChecked(path, INTENT, `the unfinished commit ${this.id}`);
    } catch (error) {
      if (!(error instanceof DamagedFile)) throw error;
      // A power cut may have garbled it. The steps are enough to roll back by.
      const startedAt = statSync(raw(path)).mtimeMs;
      return { format: FORMAT, kind: 'commit', startedAt, holdings: [], touched: [] };
    }
  }

  /** The steps may be taken once this returns. `flush` holds whatever else must last by then. */
  async announce(lists: readonly Iterable<Step>[], flush = new Flush()): Promise<void> {
    for (const steps of lists) await writeList(this.#file('steps.jsonl'), steps, 'a');
    const files = [this.#file('intent.json'), this.#file('steps.jsonl')];
    const directories = [this.directory, parentOf(this.directory), this.store.path];
    await flush.add(files, directories).addFilesystems([this.directory]).run();
  }

  /** Steps that a power cut has garbled were never flushed, so they were never taken. */
  async steps(): Promise<Step[]> {
    const path = this.#file('steps.jsonl');
    if (!existsSync(raw(path))) return [];
    return (await readList<unknown>(path, 'up to any damage')).map(readStep);
  }

  /** The point of no return. */
  async commit(completion: Completion): Promise<void> {
    writeJson(this.#file('committed'), completion, true);
    await new Flush().add([this.directory]).run();
  }

  /** For a `commit` that failed halfway, before rolling back. */
  retract(): Promise<void> {
    return perform([optional(['remove', this.#file('committed')])]);
  }

  /** Undefined before the point of no return. */
  completion(): Completion | undefined {
    return readChecked(this.#file('committed'), COMPLETION, `the commit ${this.id}`);
  }

  /** After the point of no return: lets go of all that the host and the record do not need. */
  async cleanUp({ aftermath: cleanup, keep }: Completion): Promise<void> {
    await this.#removeStaging();
    const [draft, target] = cleanup.install ?? [];
    if (draft !== undefined && target !== undefined && existsSync(raw(draft))) {
      rename(draft, target);
      // The files that the earlier state names go next.
      flushDirectorySync(parentOf(target));
    }
    const unneeded = [...cleanup.remove, this.#file('steps.jsonl')];
    if (keep !== 'versions') unneeded.push(oldVersionsIn(this.directory));
    await perform(unneeded.map((path) => optional(['remove', path])));
  }

  /** After `cleanUp`: the journal becomes the record, or goes. */
  async close({ keep }: Completion): Promise<void> {
    if (keep === 'nothing') return this.#remove();
    rename(this.directory, join(this.store.open('commits'), this.id));
  }

  /** After a rollback. */
  async abandon(): Promise<void> {
    await perform([['remove', this.#file('steps.jsonl')]]);
    // Steps whose staging directory is missing would be taken for those of an unmounted filesystem.
    if (this.intent()?.holdings.length) flushDirectorySync(this.directory);
    await this.#removeStaging();
    await this.#remove();
  }

  async #remove(): Promise<void> {
    // Without its intent, what is left of a journal is only rubbish.
    await perform([['remove', this.#file('intent.json')]]);
    try {
      await removeTree(this.directory);
    } catch (error) {
      // Another user's files, or on Windows open ones. The next command tries again.
      const isOutOfReach =
        codeOf(error) === 'EACCES' || codeOf(error) === 'EPERM' || mayBeInUse(error);
      if (!isOutOfReach) throw error;
    }
  }

  async #removeStaging(): Promise<void> {
    const directories = this.intent()?.holdings ?? [];
    const parents = await statAll(directories.map(parentOf));
    await perform(
      directories.flatMap((staging) => {
        const parent = parents.get(parentOf(staging));
        return parent ? stagingRemoval(staging, parent) : [];
      }),
    );
  }
}
