// One commit at a time in a store, and none on top of one that was cut off.
import { join } from 'node:path';
import { describe, WhatifError } from '../../base/errors.js';
import type { Reporter } from '../../base/progress.js';
import type { Store } from '../../store/home.js';
import { acquire, holderOf, type Release } from '../../store/lock.js';
import { quotePath } from '../../text/quote.js';
import { Journal } from './journal.js';
import { rescuedAt, rollBack } from './rollback.js';

const QUIET_WAIT_MS = 2000;

async function takeLock(store: Store, reporter: Reporter): Promise<Release> {
  const directory = join(store.open('locks'), 'commit');
  const release = await acquire(directory, QUIET_WAIT_MS, reporter);
  if (release) return release;
  reporter.notice?.(
    `waiting for another commit to end (process ${holderOf(directory) ?? 'unknown'})`,
  );
  return (await acquire(directory, Infinity, reporter)) as Release;
}

async function settleJournal(journal: Journal, reporter: Reporter): Promise<void> {
  const intent = journal.intent();
  if (intent && journal.isCommitted()) {
    await journal.finish();
    reporter.notice?.(`an interrupted ${intent.kind} was finished: all its changes are in place`);
    return;
  }
  const rescued = await rollBack(journal, true, reporter);
  if (intent)
    reporter.notice?.(
      `an interrupted ${intent.kind} was rolled back: none of its changes are in place${rescuedAt(rescued)}`,
    );
}

/** Runs `action` as the only commit of the store, once every earlier one is wholly done or wholly undone. */
export async function exclusively<T>(
  store: Store,
  reporter: Reporter,
  action: () => Promise<T>,
): Promise<T> {
  const release = await takeLock(store, reporter);
  try {
    for (const id of store.list('pending')) {
      await settleJournal(new Journal(store, id), reporter).catch((cause: unknown) => {
        if (cause instanceof WhatifError) throw cause;
        const hint = `Nothing is lost: the old versions are kept, and the journal is in ${quotePath(store.at('pending', id))}. Remove the cause, then run any whatif command.`;
        throw new WhatifError(
          'FAILED',
          `an interrupted commit cannot be set right: ${describe(cause)}`,
          { hint, cause },
        );
      });
    }
    return await action();
  } finally {
    release();
  }
}

/** Call before relying on anything in the store. */
export async function recover(store: Store, reporter: Reporter): Promise<void> {
  if (store.list('pending').length > 0) await exclusively(store, reporter, () => Promise.resolve());
}
