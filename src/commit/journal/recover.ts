// One commit at a time in a store, and none on top of one that was cut off.
import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, describe, WhatifError } from '../../base/errors.js';
import { nearestKey } from '../../base/paths.js';
import type { Reporter } from '../../base/progress.js';
import { type Change, originOf } from '../../changes/model.js';
import { Store } from '../../store/home.js';
import { acquire, holderOf, type Release } from '../../store/lock.js';
import { raw } from '../../text/bytes.js';
import { Journal } from './journal.js';
import { findInSlots, rescue, rescueDirectory } from './rescue.js';
import { rescuedAt, rollBack } from './rollback.js';

const QUIET_WAIT_MS = 2000;

/** A commit that was cut off, and can be neither rolled back nor finished for now. */
export interface StuckCommit {
  id: string;
  reason: string;
  /** The host paths that may be half old and half new. */
  paths: string[];
}

async function takeLock(store: Store, reporter: Reporter): Promise<Release> {
  const directory = join(store.open('locks'), 'commit');
  let release = await acquire(directory, QUIET_WAIT_MS, reporter);
  if (!release) {
    reporter.notice?.(
      `waiting for another commit to end (process ${holderOf(directory) ?? 'unknown'})`,
    );
  }
  while (!release) release = await acquire(directory, QUIET_WAIT_MS, reporter);
  return release;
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

export const adviceWhenStuck = (id: string): string =>
  `Nothing is lost. Remove the cause, and the next whatif command will set it right. To give up and leave the files as they are: whatif discard ${id}`;

/** Each command recovers several times, and should say the same thing only once. */
const announced = new WeakMap<Store, Set<string>>();

function announce(store: Store, { id, reason }: StuckCommit, reporter: Reporter): void {
  const message = `the interrupted commit ${id} cannot be set right: ${reason}. ${adviceWhenStuck(id)}`;
  const said = announced.get(store) ?? new Set();
  announced.set(store, said);
  if (!said.has(message)) reporter.notice?.(message);
  said.add(message);
}

/**
 * Runs `action` as the only commit of the store, once every earlier one is wholly done or wholly
 * undone. It is told of any for which that was not possible.
 */
export async function exclusively<T>(
  store: Store,
  reporter: Reporter,
  action: (stuck: StuckCommit[]) => Promise<T>,
): Promise<T> {
  const release = await takeLock(store, reporter);
  try {
    const stuck: StuckCommit[] = [];
    for (const id of store.list('pending')) {
      const journal = new Journal(store, id);
      try {
        await finishOrRollBack(journal, reporter);
      } catch (cause) {
        stuck.push({ id, reason: describe(cause), paths: await pathsAtStake(journal) });
      }
    }
    for (const commit of stuck) announce(store, commit, reporter);
    return await action(stuck);
  } finally {
    release();
  }
}

/** Call before relying on anything in the store. */
export async function recover(store: Store, reporter: Reporter): Promise<StuckCommit[]> {
  if (store.list('pending').length === 0) return [];
  return exclusively(store, reporter, (stuck) => Promise.resolve(stuck));
}

/** Commits elsewhere may go on. One to the same paths would be torn apart by the later rollback. */
export function checkClearOf(stuck: readonly StuckCommit[], changes: readonly Change[]): void {
  if (stuck.length === 0) return;
  const changed = new Set(changes.flatMap((change) => [change.path, originOf(change)]));
  for (const { id, paths } of stuck) {
    const atStake = new Set(paths);
    const shared =
      paths.find((path) => nearestKey(path, changed) !== undefined) ??
      [...changed].find((path) => nearestKey(path, atStake) !== undefined);
    if (shared === undefined) continue;
    throw new WhatifError(
      'REFUSED',
      `nothing was changed: the interrupted commit ${id} is in the way`,
      {
        problems: [{ path: shared, reason: 'it may be half committed' }],
        hint: adviceWhenStuck(id),
      },
    );
  }
}

/** Leaves the host as it is. Gives the directory to which the journal and its old versions went. */
export function giveUp(store: Store, id: string, reporter: Reporter): Promise<string | undefined> {
  return exclusively(store, { ...reporter, notice: undefined }, async () => {
    const journal = new Journal(store, id);
    if (!existsSync(raw(journal.directory))) return undefined;
    try {
      await rescue(journal, 'old', await findInSlots(await journal.steps()));
    } catch (error) {
      reporter.notice?.(
        `its old versions could not be put under their own names: ${describe(error)}`,
      );
    }
    const place = rescueDirectory(journal);
    mkdirSync(raw(place), { recursive: true, mode: 0o700 });
    renameSync(raw(journal.directory), raw(join(place, 'journal')));
    return place;
  });
}
