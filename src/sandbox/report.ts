// What whatif tells about a sandbox: its list of changes, the findings, and the notes on what those
// do not show. `summary`, `check` and the library all take them from here, so they agree.
import { forEachYielding, type ProgressMonitor } from '../base/progress.js';
import type { Finding } from '../explain/findings/index.js';
import type { Assess, ChangeRecord } from '../explain/impact/index.js';
import type { Change, ChangeSet } from '../tree/model.js';
import type { SandboxState } from '../store/state.js';
import { quotePath, visible } from '../base/text/quote.js';
import { connectionNotes } from './connections.js';

/**
 * The changes as they are listed: with what a renamed directory carries along, where the list
 * would mislead without that. It looks at the host, so call it before a commit.
 */
export async function listChanges(changes: readonly Change[]): Promise<readonly Change[]> {
  if (!changes.some(({ kind }) => kind === 'renamed')) return changes;
  const { withCarried } = await import('../tree/carried.js');
  return withCarried(changes);
}

export interface ChangeReport {
  listed: readonly Change[];
  /** Takes the entries of `listed`. */
  impactOf: Assess;
  /** The list as programs get it. */
  records(): Promise<ChangeRecord[]>;
  /** What the command did, in a person's terms: commits made, packages installed. */
  findings(): Promise<Finding[]>;
}

/** `changes` are those of the set that were chosen. `cwd` is where the command ran. */
export async function reportOn(
  set: ChangeSet,
  changes: readonly Change[],
  cwd: string,
  monitor: ProgressMonitor = {},
): Promise<ChangeReport> {
  const { assess, changeRecord } = await import('../explain/impact/index.js');
  const listed = await listChanges(changes);
  const impactOf = await assess(listed, cwd, monitor, set);
  return {
    listed,
    impactOf,
    async records() {
      const records: ChangeRecord[] = [];
      await forEachYielding(listed, (change) =>
        records.push(changeRecord(change, impactOf(change))),
      );
      return records;
    },
    async findings() {
      const { findingsOf } = await import('../explain/findings/index.js');
      return findingsOf(set, changes, cwd, monitor, impactOf);
    },
  };
}

/** Only the notes that are reasons not to commit unasked. */
export function commitWarningsOf(state: Readonly<SandboxState>): string[] {
  return state.count === 0 ? [] : (state.commitWarnings ?? []).map(visible);
}

/** All notes, each as a phrase that is safe to show on one line. */
export function notesOf(state: Readonly<SandboxState>): string[] {
  const notes = [
    ...state.notes,
    ...state.shared.map(
      (path) => `${quotePath(path)} was shared: changes there are real already, and not listed`,
    ),
    ...connectionNotes(state.access?.connections),
  ];
  if (state.connections.length > 0)
    notes.push(`discarding cannot take back the connections to ${state.connections.join(', ')}`);
  return [...new Set([...commitWarningsOf(state), ...notes.map(visible)])];
}
