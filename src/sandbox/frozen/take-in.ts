// Takes what an editor has saved in a frozen project's clone into the sandbox's changes.
import { isScanned, removeEarlierSources, scanFrozen } from '../../backends/frozen/scan.js';
import { inside, joinSides, outside } from '../../backends/frozen/sides.js';
import type { Reporter } from '../../base/progress.js';
import { runName } from '../../store/state.js';
import { byPath } from '../../tree/select.js';
import { indexOf, type StreamedSet } from '../../tree/stream.js';
import { storePending } from '../checkpoints/kept.js';
import { privateMatcher } from '../private/rules.js';
import { Holders, split } from '../private/split.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { projectIn, reloadProject } from './project.js';

/** What is private stays in the clone, and is no business of the change set's. */
export async function withoutPrivate(
  { state }: StoredSandbox,
  set: StreamedSet,
  holders = new Holders(),
): Promise<StreamedSet> {
  if (!state.private) return set;
  const matches = byPath(privateMatcher(state.private, {}));
  return (await split(set, { matches, isContainer: () => false }, holders)).work;
}

/** Whether the sandbox's changes are what its clone holds. */
export async function isInStep(stored: StoredSandbox): Promise<boolean> {
  const project = projectIn(stored);
  if (!project) return true;
  if (project.record.isBehind || project.record.lentTo !== undefined) return false;
  const earlier = indexOf((await stored.stream()).changes).filter(({ path }) =>
    project.covers(path),
  );
  return isScanned(project, { earlier, reporter: {} });
}

/** For those who only look, and so take the lock only if there is something to take in. */
export async function hasEdits(stored: StoredSandbox): Promise<boolean> {
  return !stored.suspicion && reloadProject(stored) !== undefined && !(await isInStep(stored));
}

/** Call with the sandbox's lock, while no command runs. */
export async function takeIn(stored: StoredSandbox, reporter: Reporter): Promise<void> {
  const project = projectIn(stored);
  if (!project || stored.suspicion || (await isInStep(stored))) return;
  await storePending(stored, reporter);
  const set = await stored.stream();
  const run = runName(stored.state.run);
  const earlier = inside(project, set).changes;
  const scanned = await scanFrozen(project, { earlier, reporter }, run);
  const { state } = stored;
  const known = new Set(state.disturbances?.map(({ text }) => text));
  const found = scanned.disturbances?.filter(({ text }) => !known.has(text)) ?? [];
  await stored.save(joinSides(outside(project, set), await withoutPrivate(stored, scanned.set)), {
    ...state,
    notes: [...new Set([...state.notes, ...scanned.notes])],
    disturbances: found.length > 0 ? [...(state.disturbances ?? []), ...found] : state.disturbances,
  });
  project.update({ seen: scanned.seen, isAsKept: false });
  await stored.recordBases();
  if (state.wasKept) await stored.flush();
  // The private changes may have their new versions there.
  if (!state.private) await removeEarlierSources(stored.directory, run, scanned.folder);
  await stored.tidy();
}
