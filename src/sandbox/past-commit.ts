// A commit that has been made, in the form of a sandbox: to be shown, or to become one again.
import { WhatifError } from '../base/errors.js';
import { inodeOf, isHardLinked } from '../base/fs/stat.js';
import type { Reporter } from '../base/progress.js';
import { counted } from '../base/text/units.js';
import { exclusively, recover } from '../commit/journal/recover.js';
import { findSurvivingNames } from '../commit/old-versions.js';
import { changesOfCommit } from '../commit/shown.js';
import type { Store } from '../store/home.js';
import { commitIdOf, type CommitReference, findRecord } from '../store/log.js';
import { loadInverse, type UndoRecord } from '../store/records.js';
import { newState, type SandboxState } from '../store/state.js';
import { bringsVersion, createsDirectory } from '../tree/model.js';
import { openSources } from '../tree/sources.js';
import { indexOf, type StreamedSet } from '../tree/stream.js';
import type { Subject } from './report.js';
import { Sandbox } from './sandbox.js';

function stateOf({ id, cwd, command, count, time }: UndoRecord): SandboxState {
  return { ...newState(id, cwd, false), command, count, time };
}

export async function lookAtCommit(
  store: Store,
  reference: CommitReference,
  reporter: Reporter,
): Promise<Required<Subject>> {
  await recover(store, reporter);
  const record = findRecord(store, reference);
  const { set, lost } = await changesOfCommit(store, record, reporter);
  const notes =
    lost > 0
      ? [`the host has changed ${counted(lost, 'file')} since, and no copy is left to compare`]
      : [];
  return {
    record,
    label: commitIdOf(record),
    directory: set.directory,
    state: { ...stateOf(record), notes },
    stream: () => Promise.resolve(set),
  };
}

/** A record's changes, with all that a copy of its versions would otherwise lose. */
async function toCopy(store: Store, record: UndoRecord): Promise<StreamedSet> {
  const set = await loadInverse(store, record);
  await openSources(set);
  // A directory that was emptied where it stood has no copy. Any other can stand in for it.
  for (const change of indexOf(set.changes).filter(createsDirectory))
    change.source ??= set.directory;

  const linked = indexOf(set.changes)
    .filter(bringsVersion)
    .filter(({ after, inPlace, linkTo }) => isHardLinked(after) && !inPlace && !linkTo);
  const names = await findSurvivingNames(
    linked.map(({ after }) => after),
    linked.map(({ path }) => path),
    [store.path],
  );
  for (const change of linked) {
    const name = names.get(inodeOf(change.after));
    if (name !== undefined) change.linkTo = name;
  }
  return set;
}

/** Copies what an undo took into a new or empty sandbox. The host and the record stay as they are. */
export async function redoAsSandbox(
  store: Store,
  reference: CommitReference,
  name: string,
  reporter: Reporter,
): Promise<Sandbox> {
  await recover(store, reporter);
  const { id, cwd } = findRecord(store, reference, 'redo');
  const sandbox = await Sandbox.create(store, { name }, cwd, reporter);
  await sandbox.hold(async () => {
    if (sandbox.state.count > 0) {
      throw new WhatifError('REFUSED', `the sandbox ${name} has changes of its own`, {
        hint: 'Give another name.',
      });
    }
    // No redo may take the versions away while they are copied.
    await exclusively(store, reporter, async () => {
      const record = findRecord(store, id, 'redo');
      const set = await toCopy(store, record);
      await sandbox.adopt({
        directory: set.directory,
        state: stateOf(record),
        stream: () => Promise.resolve(set),
      });
    });
    await sandbox.keep();
  });
  return sandbox;
}
