// Judges each unit (tree/units.ts) as a whole. The command may have left a file of a database alone,
// and still its result fits only the version of that file which it saw.
import { statEach } from '../base/fs/batch.js';
import { mayHaveChangedSince } from '../base/fs/clock.js';
import { parentOf } from '../base/paths.js';
import { bringsVersion, type Change, sourceOf, statOf } from '../tree/model.js';
import {
  databaseOf,
  holdsPages,
  isDatabaseFile,
  isLogFile,
  LOGS,
  mayBeDatabase,
} from '../tree/sqlite.js';
import { indexOf } from '../tree/stream.js';
import { recordsFinder, type Unit } from '../tree/units.js';
import type { Conflict } from './model.js';
import type { Reconciliation } from './reconciliation.js';
import { sinceOf } from './since.js';

const FOREIGN_LOG =
  "the log beside it would ruin the host's version, and the command's is not kept";

export class UnitCheck {
  /** By host path: the logs that have a change, and the main files that those belong to. */
  readonly #logs = new Set<string>();
  readonly #logged = new Map<string, Change>();
  /** The host paths of the changes that may give a database another main file. */
  readonly #mainFiles = new Set<string>();

  constructor(private readonly state: Reconciliation) {}

  /** Call for every change. */
  note(change: Change): void {
    const { before, after, kind, path } = change;
    const version = after?.size ? after : before;
    if (kind === 'metadata' || !version?.size || !mayBeDatabase(version)) return;
    if (before || !this.state.created.has(parentOf(path)))
      this.#mainFiles.add(this.state.locationOf(change));
  }

  /** Call when all other conflicts are known. */
  async run(): Promise<void> {
    const { state } = this;
    for (const change of indexOf(state.set.changes)) {
      if (databaseOf(change.path) === change.path) continue;
      const location = state.locationOf(change);
      this.#logs.add(location);
      if (change.kind !== 'metadata' && holdsPages(location, statOf(change)))
        this.#logged.set(databaseOf(location), change);
    }
    await this.#checkHostsLogs();
    await this.#checkHostsMainFiles();
    if (state.conflicts.length === 0) return;
    const recordsAt = recordsFinder();
    for (const conflict of state.conflicts)
      conflict.unit = recordsAt(conflict.path)?.kind ?? this.#asDatabase(conflict);
  }

  /** SQLite would lay the host's log over the new main file. So with --force it goes too. */
  async #checkHostsLogs(): Promise<void> {
    const { state } = this;
    const logs = [...this.#mainFiles].flatMap((main) => LOGS.map((suffix) => main + suffix));
    await statEach(
      logs.filter((log) => !this.#logs.has(log)),
      (log) => log,
      (path, now) => {
        if (!now || !holdsPages(path, now) || !isLogFile(path)) return;
        // In a directory that is removed, it is a newcomer like any other.
        if (!mayHaveChangedSince(now, sinceOf(state.set)) || state.isLeaving(parentOf(path)))
          return;
        state.conflicts.push({ path, cause: { code: 'changed' }, now });
        state.deleteByForce(path, now);
      },
    );
  }

  /** A scan lists the main file with its log. An earlier release did not, nor does every checkpoint. */
  async #checkHostsMainFiles(): Promise<void> {
    const { state } = this;
    await statEach(
      [...this.#logged].filter(([main]) => !this.#mainFiles.has(main)),
      ([main]) => main,
      ([path, log], now) => {
        if (!now || !mayHaveChangedSince(now, sinceOf(state.set)) || !isDatabaseFile(path)) return;
        state.conflicts.push({ path, cause: { code: 'changed' }, now });
        if (bringsVersion(log)) state.problems.push({ path, reason: FOREIGN_LOG });
      },
    );
  }

  #asDatabase({ path, change }: Conflict): Unit['kind'] | undefined {
    const main = databaseOf(path);
    const isLogged = (): boolean => LOGS.some((suffix) => isLogFile(main + suffix));
    const ownFile = change?.after && sourceOf(this.state.set, change);
    const isDatabase =
      isDatabaseFile(main) ||
      (main !== path && isLogged()) ||
      (ownFile !== undefined && (isDatabaseFile(ownFile) || isLogFile(ownFile)));
    return isDatabase ? 'database' : undefined;
  }
}
