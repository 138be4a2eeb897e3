// Finishes or rolls back one commit that was cut off.
import { attempt, describe } from '../../base/errors.js';
import type { Reporter } from '../../base/progress.js';
import type { Store } from '../../store/home.js';
import { Journal } from './journal.js';
import { rescuedAt, rollBack } from './rollback.js';

/** A commit that was cut off, and can be neither rolled back nor finished for now. */
export interface StuckCommit {
  id: string;
  reason: string;
  /** The host paths that may be half old and half new. */
  paths: string[];
}

async function finishOrRollBack(journal: Journal, reporter: Reporter): Promise<void> {
  const intent = journal.intent();
  const completion = intent && journal.completion();
  if (intent && completion) {
    await journal.cleanUp(completion);
    await journal.close(completion);
    reporter.notice?.(`an interrupted ${intent.kind} was finished: all its changes are in place`);
    return;
  }
  const rescued = await rollBack(journal, { progress: reporter.progress });
  if (!intent) return;
  reporter.notice?.(
    `an interrupted ${intent.kind} was rolled back: none of its changes are in place${rescuedAt(rescued)}`,
  );
}

async function pathsAtStake(journal: Journal): Promise<string[]> {
  if (attempt(() => journal.completion())) return [];
  try {
    return (await journal.steps()).map(([, path]) => path);
  } catch {
    // The steps may be the very thing that cannot be read.
    return attempt(() => journal.intent())?.touched.map(([path]) => path) ?? [];
  }
}

/** Gives undefined if the commit is now wholly done, or wholly undone. */
export async function setRight(
  store: Store,
  id: string,
  reporter: Reporter,
): Promise<StuckCommit | undefined> {
  const journal = new Journal(store, id);
  try {
    await finishOrRollBack(journal, reporter);
    return undefined;
  } catch (cause) {
    return { id, reason: describe(cause), paths: await pathsAtStake(journal) };
  }
}
