// What whatif tells about a sandbox: its list of changes, the findings, and the notes on what those
// do not show. `summary`, `check` and the library all take them from here, so they agree.
import { forEachYielding, type ProgressMonitor } from '../base/progress.js';
import { visible } from '../base/text/quote.js';
import { noteAbout } from '../backends/scan/notes.js';
import type { Finding } from '../explain/findings/index.js';
import type { Assess, ChangeRecord } from '../explain/impact/index.js';
import type { UndoRecord } from '../store/records.js';
import type { SandboxState } from '../store/state.js';
import type { Change } from '../tree/model.js';
import { type Changes, indexOf, type StreamedSet } from '../tree/stream.js';
import { connectionNotes } from './connections.js';
import { describeDisturbances, disturbancesOf } from './verdict.js';

/** What is reported on: a sandbox, or a commit that has been made. */
export interface Subject {
  /** What to type to mean it. */
  readonly label: string;
  readonly directory: string;
  readonly state: Readonly<SandboxState>;
  stream(): Promise<StreamedSet>;
  /** Only a commit has one. */
  readonly record?: UndoRecord;
}

/**
 * The changes as they are listed: with what a renamed directory carries along, where the list
 * would mislead without that. It looks at the host, so call it before a commit.
 */
export async function listChanges({
  directory,
  changes,
}: Pick<StreamedSet, 'directory' | 'changes'>): Promise<Changes> {
  // Of a past rename, the host no longer knows what it carried.
  const isToRename = ({ kind, oldFile }: Change): boolean => kind === 'renamed' && !oldFile;
  if (!indexOf(changes).some(isToRename)) return changes;
  const { withCarried } = await import('../tree/carried.js');
  return withCarried(changes, directory);
}

export interface ChangeReport {
  listed: Changes;
  /** Takes the entries of `listed`. */
  impactOf: Assess;
  /** The list as programs get it. */
  records(): Promise<ChangeRecord[]>;
  /** What the command did, in a person's terms: commits made, packages installed. */
  findings(): Promise<Finding[]>;
}

/** `changes` are those of the set that were chosen. `cwd` is where the command ran. */
export async function reportOn(
  set: StreamedSet,
  changes: Changes,
  cwd: string,
  monitor: ProgressMonitor = {},
): Promise<ChangeReport> {
  const { assess, changeRecord } = await import('../explain/impact/index.js');
  const listed = await listChanges({ ...set, changes });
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

const MOST_SHARED_NAMED = 10;

/** What a reviewer should know besides the disturbances, as phrases that are safe to show. */
export function notesOf(state: Readonly<SandboxState>): string[] {
  const notes = [
    ...state.notes,
    ...noteAbout(
      state.shared,
      (list, isOne) =>
        `${list} ${isOne ? 'was' : 'were'} shared: changes there are real already, and not listed`,
      MOST_SHARED_NAMED,
    ),
    ...connectionNotes(state.access?.connections),
  ];
  return [...new Set(notes.map(visible))];
}

/** For programs, whose `notes` have the disturbances too. */
export const allNotesOf = (state: Readonly<SandboxState>): string[] => [
  ...describeDisturbances(disturbancesOf(state)),
  ...notesOf(state),
];

export const noteLinesOf = ({ state }: Subject): string[] =>
  notesOf(state).map((note) => `Note: ${note}.`);

export const alertsOf = ({ state }: Subject): string[] =>
  describeDisturbances(disturbancesOf(state)).map((text) => `Disturbed: ${text}.`);

/** All that a list of the changes does not tell, as lines to show. */
export const caveats = (subject: Subject): string[] => [
  ...alertsOf(subject),
  ...noteLinesOf(subject),
];
