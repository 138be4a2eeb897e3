// Carries out a plan as a transaction: the journal first, then the steps, the undo record, a flush, and the verdict.
import { asWhatifError, describe, WhatifError } from '../base/errors.js';
import { parentOf } from '../base/paths.js';
import { checkAborted, type ProgressMonitor } from '../base/progress.js';
import { expireRestored, noteRestored, type Restoration } from '../changes/host/restorations.js';
import { type Change, originOf } from '../changes/model.js';
import { perform, performEach, statEach } from '../fs/batch.js';
import { Flush } from '../fs/flush.js';
import { writeJson } from '../fs/json.js';
import { optional, setMtime } from '../fs/operations.js';
import { isDirectory, sameMtime, stampOf, type Stat, timeOf } from '../fs/stat.js';
import { FORMAT, type Store } from '../store/home.js';
import {
  expired,
  inverseFile,
  listRecords,
  recordFile,
  removeRecords,
  type UndoRecord,
} from '../store/records.js';
import { oldBytes, writeInverse } from './inverse.js';
import { type Cleanup, Journal } from './journal/journal.js';
import { rescuedAt, rollBack } from './journal/rollback.js';
import { stage } from './journal/stage.js';
import { forward, type Step } from './journal/steps.js';
import type { Plan } from './plan/plan.js';
import { Relinks } from './plan/relinks.js';
import { mainSteps, openingSteps } from './plan/sequence.js';
import type { Preflight, Request } from './preflight/index.js';

const NOTES_A_FILE = 16_384;

/** The host directories in which the steps add or remove entries. */
function touchedBy({ departures, arrivals, site }: Plan): Map<string, Stat> {
  const paths = new Set(departures.map(({ change }) => parentOf(originOf(change))));
  for (const { change, inPlace } of arrivals) if (!inPlace) paths.add(site.destination(change));
  return new Map(
    [...paths].flatMap((path) =>
      isDirectory(site.directories.get(path)) ? [[path, site.directories.get(path) as Stat]] : [],
    ),
  );
}

function restoreTimes({ set, site }: Plan, touched: ReadonlyMap<string, Stat>): Promise<void> {
  const due = set.times.filter(({ path, expect }) => {
    const stat = touched.get(site.hostPath(path));
    return stat && sameMtime(stat, expect);
  });
  return perform(due.map(({ path, set: time }) => optional(setMtime(path, time))));
}

/** After an undo, the commit before it must still find its own files. */
async function noteReturned(store: Store, { set, arrivals, copies }: Plan): Promise<void> {
  const handled = [...arrivals, ...copies]
    .map(({ change }) => change)
    .concat(set.changes.filter(({ kind }) => kind === 'metadata'));
  for (let start = 0; start < handled.length; start += NOTES_A_FILE) {
    const restorations: Restoration[] = [];
    await statEach(
      handled.slice(start, start + NOTES_A_FILE).filter(({ after }) => !isDirectory(after)),
      ({ path }) => path,
      ({ after }: Change, stat) => {
        if (stat) restorations.push([stampOf(stat), stampOf(after as Stat)]);
      },
    );
    await noteRestored(store.at('restored'), restorations);
  }
}

function* alteredBy(steps: readonly Step[]): Generator<string> {
  for (const step of steps) {
    if (step[0] === 'overwrite') yield* [step[1], step[3]];
    if (step[0] === 'attributes')
      yield step[3].type === 'file' || isDirectory(step[3]) ? step[1] : parentOf(step[1]);
  }
}

/** Gives what has to be flushed for the steps to last. */
async function takeSteps(
  journal: Journal,
  plan: Plan,
  touched: ReadonlyMap<string, Stat>,
  monitor: ProgressMonitor,
): Promise<Flush> {
  const opening = openingSteps(plan);
  if (opening.length > 0) await journal.announce(opening);
  await performEach(opening, forward, monitor);
  const newVersions = new Flush();
  const steps = mainSteps(plan, await stage(plan, newVersions, monitor));
  monitor.progress?.('Flushing', 0, 0);
  await journal.announce(steps, newVersions);
  await performEach(steps, forward, { ...monitor, activity: 'Applying' });
  await restoreTimes(plan, touched);

  const { site } = plan;
  const gone = new Set(
    plan.departures.flatMap(({ change, slot }) => (slot === undefined ? originOf(change) : [])),
  );
  const directories = [...touched.keys()].filter((path) => !gone.has(path));
  const volumes = new Map(
    [...site.directories.keys()]
      .reverse()
      .filter((path) => !gone.has(path))
      .map((path) => [site.volumeOf(path), path]),
  );
  const used = new Set(
    [
      ...directories,
      ...steps.alterations.flatMap((step) =>
        step[0] === 'attributes' ? parentOf(site.hostPath(step[1])) : [],
      ),
    ].map((path) => site.volumeOf(path)),
  );
  const filesystems = [...used].flatMap(
    (volume) => plan.holdings.get(volume) ?? volumes.get(volume) ?? [],
  );
  return new Flush()
    .add(directories.map(site.finalPath), alteredBy(steps.alterations), [plan.old], plan.shelves)
    .addFilesystems([journal.directory, ...filesystems]);
}

async function takeBack(
  journal: Journal,
  cause: unknown,
  kind: Request['kind'],
  monitor: ProgressMonitor,
): Promise<never> {
  const rescued = await rollBack(journal, false, monitor).catch((second: unknown) => {
    const hint =
      'Nothing is lost. Remove the cause, and the next whatif command will finish rolling back.';
    throw new WhatifError(
      'FAILED',
      `the ${kind} failed (${describe(cause)}), and so did rolling it back: ${describe(second)}`,
      { hint, cause },
    );
  });
  const { code, message } = asWhatifError(cause);
  const what =
    code === 'ABORTED'
      ? `the ${kind} was interrupted and rolled back`
      : `the ${kind} failed and was rolled back: ${message}`;
  throw new WhatifError(code, what + rescuedAt(rescued), { cause });
}

/** Call within `exclusively`. Gives the record that can take it back, if one is kept. */
export async function apply(
  store: Store,
  request: Request,
  { id, plan, conflicts }: Preflight,
  aftermath: Cleanup,
  monitor: ProgressMonitor,
): Promise<UndoRecord | undefined> {
  const { kind, cwd, command } = request;
  const { changes } = plan.set;
  const isRecorded =
    changes.length > 0 && (kind === 'commit' || (conflicts.length > 0 && request.keepOld));
  const undoable = isRecorded && request.keepOld;
  const time = Math.max(Date.now(), (listRecords(store).at(-1)?.time ?? 0) + 1);
  const record: UndoRecord = {
    format: FORMAT,
    id,
    kind,
    undoable,
    time,
    cwd,
    command,
    count: changes.length + plan.cargo.length,
    bytes: undoable ? oldBytes(changes) : 0,
  };
  const touched = touchedBy(plan);
  const relinks = await Relinks.of(store, plan);
  const journal = new Journal(store, id);
  try {
    journal.begin({
      kind,
      startedAt: Date.now(),
      holdings: [...plan.holdings.values()],
      touched: [...touched].map(([path, stat]) => [path, timeOf(stat)]),
    });
    const flush = await takeSteps(journal, plan, touched, monitor);
    await relinks.note();
    if (kind === 'undo') await noteReturned(store, plan);
    if (undoable) await writeInverse(inverseFile(journal.directory), plan, touched, flush, monitor);
    writeJson(recordFile(journal.directory), record);
    monitor.progress?.('Flushing', 0, 0);
    await flush.add([recordFile(journal.directory)], aftermath.flush ?? []).run();
    checkAborted(monitor);
    await journal.commit({
      aftermath,
      keep: undoable ? 'versions' : isRecorded ? 'entry' : 'nothing',
    });
  } catch (error) {
    await journal.retract();
    await takeBack(journal, error, kind, monitor);
  }
  await relinks.across(() => journal.finish());
  await removeRecords(
    store,
    expired(listRecords(store), Date.now()).map((old) => old.id),
  );
  await expireRestored(store.at('restored'));
  return undoable ? record : undefined;
}
