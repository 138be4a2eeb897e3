// Carries out a plan as a transaction, in three passes. The first journals the steps, and flushes
// them with the new versions. The second takes the renames. The third verifies what those displaced,
// and writes the undo record. A flush and the point of no return end it.
import { asWhatifError, codeOf, describe, failedCallOf, WhatifError } from '../base/errors.js';
import { checkAborted, follow, type ProgressMonitor, type Reporter } from '../base/progress.js';
import { perform, performEach, performInAnyOrder, SLICE } from '../base/fs/batch.js';
import { hasCoarseTimes, outlastCoarseStep } from '../base/fs/clock.js';
import { Flush } from '../base/fs/flush.js';
import { writeJson } from '../base/fs/json.js';
import { type Operation, optional, setMtime } from '../base/fs/operations.js';
import { statWherePossible } from '../base/fs/stat-possible.js';
import { isHardLinked, sameMtime, timeOf } from '../base/fs/stat.js';
import { chunksOf, type Stream } from '../base/stream.js';
import { expireRestored } from '../conflict/restorations.js';
import { FORMAT } from '../store/format.js';
import { Store } from '../store/home.js';
import { inverseFile, readHistory, recordFile, type UndoRecord } from '../store/records.js';
import { findExpired, removeExpired } from '../store/retention.js';
import { type Change, losesVersion } from '../tree/model.js';
import { openSources } from '../tree/sources.js';
import { indexOf } from '../tree/stream.js';
import { newVersionOf } from '../tree/version.js';
import type { Conflict } from '../conflict/model.js';
import { ConflictError } from '../conflict/reasons.js';
import { gitIndexRefresher } from '../git/index-refresh.js';
import { isGitIndex } from '../git/layout.js';
import { recordContents } from './contents.js';
import { flushOfSteps } from './durability.js';
import { writeInverse } from './inverse.js';
import type { Cleanup, Completion } from './journal/format.js';
import { Journal } from './journal/journal.js';
import { adviceWhenStuck, dropGitLocks } from './journal/recover.js';
import { rescuedAt, rollBack } from './journal/rollback.js';
import { stage } from './journal/stage.js';
import { forward, type Step } from './journal/steps.js';
import { verifyDisplaced } from './journal/verify.js';
import { changesOf, type Plan } from './plan/model.js';
import { type MainSteps, openingSteps } from './plan/sequence.js';
import type { CommitRequest, Preflight } from './preflight/index.js';
import { noteReturned, OtherNames } from './restamps.js';
import { copySharedVersions, findSharedVersions, type SharedVersion } from './shared-versions.js';

/** What a step fails with when the host is no longer as the check for conflicts found it. */
const HOST_MOVED_ON = ['ESTALE', 'EEXIST', 'ENOTEMPTY'];

/** Replacing a file sets its directory's mtime, where the command's own write did not. */
function restoreTimes({ set, site, touched }: Plan): Promise<void> {
  const due = set.times.filter(({ path, expect }) => {
    const stat = touched.get(site.hostPath(path));
    return stat && sameMtime(stat, expect);
  });
  return perform(due.map(({ path, set: time }) => optional(setMtime(path, time))));
}

function asConflict(error: unknown, request: CommitRequest): unknown {
  const code = codeOf(error);
  if (code === undefined || !HOST_MOVED_ON.includes(code)) return error;
  const { path = '', dest } = failedCallOf(error);
  const conflict: Conflict =
    code === 'EEXIST'
      ? { path: dest ?? path, cause: { code: 'created' } }
      : { path, cause: { code: 'changed' } };
  return new ConflictError([conflict], request.kind);
}

/** The steps that may now be taken, and what was read for the time after them. */
interface Prepared extends MainSteps {
  digests: Map<string, string>;
  refreshGitIndexes: () => Promise<void>;
}

/** The passes of one commit. After a failure of any, the journal is to be rolled back. */
class Transaction {
  constructor(
    private readonly journal: Journal,
    private readonly plan: Plan,
    private readonly request: CommitRequest,
    private readonly monitor: Reporter,
  ) {}

  readonly #forward = (step: Step): Operation[] => forward(step, this.request.force);

  async #whileHostStays(taking: Promise<void>): Promise<void> {
    try {
      await taking;
    } catch (error) {
      throw asConflict(error, this.request);
    }
  }

  #take(steps: Stream<Step>, activity?: string): Promise<void> {
    return this.#whileHostStays(performEach(steps, this.#forward, { ...this.monitor, activity }));
  }

  async #stageAndAnnounce(newTimes: Preflight['newTimes']): Promise<MainSteps> {
    this.plan.newTimeOf = await newTimes;
    const newVersions = new Flush();
    const steps = await stage(this.plan, newVersions, this.monitor);
    await follow({ ...this.monitor, activity: 'Flushing' }, () =>
      this.journal.announce(
        [...steps.moves.map((round) => round.steps), steps.alterations],
        newVersions,
      ),
    );
    return steps;
  }

  /** The new versions are read where they wait, while the helpers and the disk are at work. */
  async #read(): Promise<Omit<Prepared, keyof MainSteps>> {
    const { plan, request, monitor } = this;
    const digests = request.keepOld ? await recordContents(plan) : new Map<string, string>();
    const indexes = plan.toDigest
      .filter(({ path }) => isGitIndex(path))
      .map((change) => newVersionOf(plan.set, change));
    return { digests, refreshGitIndexes: gitIndexRefresher(indexes, changesOf(plan), monitor) };
  }

  async prepare(newTimes: Preflight['newTimes']): Promise<Prepared> {
    const { journal, plan, request } = this;
    journal.begin({
      kind: request.kind,
      startedAt: Date.now(),
      holdings: [...plan.staging.values()],
      touched: [...plan.touched].map(([path, stat]) => [path, timeOf(stat)]),
      list: request.list,
    });
    const opening = openingSteps(plan);
    if (opening.length > 0) await journal.announce([opening]);
    await this.#take(opening);
    await openSources(plan.set);

    const announcing = this.#stageAndAnnounce(newTimes);
    const reading = this.#read();
    // Neither may still be at work in the journal when a failure rolls it back.
    await Promise.allSettled([announcing, reading]);
    return { ...(await announcing), ...(await reading) };
  }

  move({ moves }: MainSteps): Promise<void> {
    const total = moves.reduce((sum, { steps }) => sum + steps.length, 0);
    const taking = follow({ ...this.monitor, activity: 'Applying', total }, async (followed) => {
      for (const { steps, inAnyOrder } of moves) {
        for (const slice of chunksOf(steps, SLICE)) {
          followed.show();
          await (inAnyOrder ? performInAnyOrder : performEach)(slice, this.#forward, followed);
          followed.tally.done += slice.length;
        }
      }
    });
    return this.#whileHostStays(taking);
  }

  /** What is changed in place cannot be taken back as safely, so it waits for the verification. */
  async verifyAndAlter({ alterations }: MainSteps): Promise<void> {
    const { plan, request } = this;
    const conflicts = request.force ? [] : await verifyDisplaced(plan);
    if (conflicts.length > 0) throw new ConflictError(conflicts, request.kind);
    await this.#take(alterations, 'Applying');
    await restoreTimes(plan);
  }
}

/** Rolls back, and gives the error to throw. */
async function rollBackAfter(
  cause: unknown,
  journal: Journal,
  plan: Plan,
  { kind }: CommitRequest,
  { progress }: ProgressMonitor,
): Promise<WhatifError> {
  let rescued: string | undefined;
  try {
    await journal.retract();
    rescued = await rollBack(journal, { progress, changes: plan.set.changes });
  } catch (second) {
    const message = `the ${kind} failed (${describe(cause)}), and so did rolling it back: ${describe(second)}`;
    return new WhatifError('FAILED', message, { hint: adviceWhenStuck(journal.id), cause });
  }
  if (cause instanceof ConflictError)
    return new ConflictError(cause.conflicts, kind, rescuedAt(rescued));
  const { code, message } = asWhatifError(cause);
  const outcome =
    code === 'ABORTED'
      ? `the ${kind} was interrupted and rolled back`
      : `the ${kind} failed and was rolled back: ${message}`;
  return new WhatifError(code, outcome + rescuedAt(rescued), { cause });
}

const losesLink = (change: Change): boolean => losesVersion(change) && isHardLinked(change.before);

function recordOf(
  request: CommitRequest,
  { id, plan }: Preflight,
  latest: UndoRecord | undefined,
): UndoRecord {
  const { kind, of, persisted, cwd, command, keepOld: undoable } = request;

  return {
    format: FORMAT,
    id,
    kind,
    of,
    persisted,
    undoable,
    // Records are in the order of their times, whatever the clock does.
    time: Math.max(Date.now(), (latest?.time ?? 0) + 1),
    cwd,
    command,
    count: plan.set.changes.length,
    bytes: undoable ? plan.oldBytes : 0,
    written: plan.newBytes,
    holdsLinks: indexOf(plan.set.changes).some(losesLink) || undefined,
  };
}

/** Call within `exclusively`. Gives the record that can take it back, if one is kept. */
export async function apply(
  store: Store,
  request: CommitRequest,
  checked: Preflight,
  cleanup: Cleanup,
  reporter: Reporter,
): Promise<UndoRecord | undefined> {
  const { plan } = checked;
  const { records } = readHistory(store);
  // There is always a record, so that a bare `whatif undo` or `redo` never passes over anything.
  const completion: Completion = {
    aftermath: cleanup,
    keep: request.keepOld ? 'versions' : 'entry',
  };
  const record = recordOf(request, checked, records.at(-1));

  const otherNames = await OtherNames.of(store, plan);
  const journal = new Journal(store, checked.id);
  let shared: SharedVersion[] = [];
  let prepared: Prepared;
  try {
    const transaction = new Transaction(journal, plan, request, reporter);
    prepared = await transaction.prepare(checked.newTimes);
    await transaction.move(prepared);
    await transaction.verifyAndAlter(prepared);
    await otherNames.note();
    if (request.kind !== 'commit') await noteReturned(store, plan);

    const flush = flushOfSteps(journal, plan, prepared.alterations);
    if (record.undoable) {
      shared = await findSharedVersions(plan, store.path);
      const file = inverseFile(journal.directory);
      record.listSize = await writeInverse(file, plan, shared, prepared.digests, flush, reporter);
    }
    writeJson(recordFile(journal.directory), record);
    flush.add([recordFile(journal.directory)], cleanup.flush ?? []);
    await follow({ ...reporter, activity: 'Flushing' }, () => flush.run());
    checkAborted(reporter);
    await journal.commit(completion);
  } catch (error) {
    throw await rollBackAfter(error, journal, plan, request, reporter);
  }

  // The commit stands, so a signal no longer stops it.
  await follow({ progress: reporter.progress, activity: 'Cleaning up' }, async () => {
    await copySharedVersions(plan, shared, store.at('restored'));
    await otherNames.noteAfter(() => journal.cleanUp(completion));
    await journal.close(completion);
  });
  await dropGitLocks(
    store,
    record.undoable ? inverseFile(store.at('commits', record.id)) : undefined,
  );
  await prepared.refreshGitIndexes();
  const stillThere = [...records, record].filter(
    ({ id }) => !cleanup.remove.includes(store.at('commits', id)),
  );
  await removeExpired(store, findExpired(stillThere, Date.now()), reporter);
  await expireRestored(store.at('restored'));
  await outlastCoarseTimes(plan);
  return record.undoable && record.count > 0 ? record : undefined;
}

/**
 * On a filesystem that keeps whole seconds, waits for its clock to move on. Otherwise an edit right
 * after the commit would have the ctime that the undo record has, and go unseen.
 */
async function outlastCoarseTimes({ site, touched }: Plan): Promise<void> {
  const candidates = [...touched].filter(([, stat]) => hasCoarseTimes(stat));
  let isCoarse = false;
  // A directory from a disk image may have had a whole time on a filesystem that can do better.
  await statWherePossible(
    candidates,
    ([path]) => site.finalPath(path),
    (_, now) => {
      isCoarse ||= hasCoarseTimes(now);
    },
  );
  if (isCoarse) await outlastCoarseStep();
}
