// All that whatif knows about earlier formats. What they stored is translated as it is read, and
// never rewritten: so a store opens on a full disk, and no crash can leave it half migrated.
import type { Disturbance } from '../base/disturbance.js';
import type { PackedStat } from '../base/fs/packed-stat.js';
import type { ChangeLine, RareChangeFields } from '../tree/line.js';
import type { StaleCode } from '../tree/model.js';

/** What formats 1 and 2 had in place of a change's `base`. `stale` was a phrase for people. */
interface EarlierFields extends RareChangeFields {
  stale?: string;
  seen?: PackedStat | 'absent';
  digest?: string;
}

const STALE_PHRASES = new Map<string, StaleCode>([
  ['created on the host', 'created'],
  ['deleted on the host', 'deleted'],
  ['changed on the host during the run', 'changed-during-run'],
  ['created on the host during the run', 'created-during-run'],
  ['deleted on the host during the run', 'deleted-during-run'],
  ['changed on the host during the commit', 'changed-during-commit'],
  ['the directory that was renamed is gone from the host', 'renamed-is-gone'],
]);

const codeOfPhrase = (phrase: string): StaleCode => STALE_PHRASES.get(phrase) ?? 'changed';

/** A line of a list of changes. `format` is what the list's first line says. */
export function upgradeLine(line: ChangeLine, format: number | undefined): ChangeLine {
  if (format !== undefined || !line[6]) return line;
  const { stale, seen, digest, ...rare }: EarlierFields = line[6];
  if ((stale ?? seen ?? digest) !== undefined)
    rare.base = {
      stale: stale === undefined ? undefined : codeOfPhrase(stale),
      stat: seen,
      digest,
    };
  // Format 1 gave -1 to a directory of the host, which its absolute source says already.
  if (rare.entries === -1) delete rare.entries;
  line[6] = rare;
  return line;
}

/** The fields of a sandbox's state that the formats differ in, or that tell what to put there. */
interface EarlierState {
  format: number;
  command: string[];
  exitCode: number | null;
  stoppedBy?: string | undefined;
  count: number;
  notes: string[];
  wasKept?: true | undefined;
  disturbances?: Disturbance[] | undefined;
  /** Formats 1 and 2 had the peers of a traced run here. */
  connections?: string[] | undefined;
}

/** Changes a sandbox's state in place, and gives it back. */
export function upgradeState<State extends EarlierState>(state: State): State {
  const { connections = [] } = state;
  delete state.connections;
  if (state.format >= 3) return state;
  // Format 1 did not record this. Whatever of it can still be found has been kept.
  if (state.format === 1) state.wasKept = true;
  if (connections.length > 0)
    state.notes = [
      ...state.notes,
      `discarding cannot take back the connections to ${connections.join(', ')}`,
    ];
  // They knew only how the latest run had ended, which the next run would make them forget.
  const hasFailed =
    state.command.length > 0 && (state.exitCode !== 0 || state.stoppedBy !== undefined);
  if (hasFailed && state.count > 0)
    state.disturbances = [
      { code: 'failed-run', text: 'an earlier command in this sandbox failed', lasts: true },
    ];
  return state;
}

/** Format 1 sealed a new directory by an `attributes` step whose old time was NaN: null in JSON. */
export function upgradeStep(step: unknown): unknown {
  if (!Array.isArray(step) || step[0] !== 'attributes') return step;
  const [, path, old, next] = step as [
    string,
    unknown,
    { mtime?: unknown; ino?: unknown } | null,
    unknown,
  ];
  return old?.mtime === null ? ['seal', path, old.ino, next] : step;
}

/**
 * The staging directories that must be there while a journal has steps. Format 1 removed them
 * before the steps.
 */
export const lastingHoldings = ({
  format,
  holdings,
}: {
  format: number;
  holdings: string[];
}): string[] => (format === 1 ? [] : holdings);
