// One commit at a time in a store, and none on top of one that was cut off.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { WhatifError } from '../../base/errors.js';
import { nearestKey } from '../../base/paths.js';
import type { Reporter } from '../../base/progress.js';
import { raw } from '../../base/text/bytes.js';
import { type Change, originOf } from '../../tree/model.js';
import { Store } from '../../store/home.js';
import { acquire, holderOf, type Release } from '../../store/lock.js';
import type { StuckCommit } from './set-right.js';

const QUIET_WAIT_MS = 2000;

/** The list of git's lock files that the present commit holds: see git/unit/locks.ts. */
export const gitLocksFile = (store: Store): string => store.at('locks', 'git');

const holdsGitLocks = (store: Store): boolean => existsSync(raw(gitLocksFile(store)));

export async function dropGitLocks(store: Store, witness?: string): Promise<void> {
  if (!holdsGitLocks(store)) return;
  const { releaseGitLocks } = await import('../../git/unit/locks.js');
  releaseGitLocks(gitLocksFile(store), witness);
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
      const { setRight } = await import('./set-right.js');
      const failure = await setRight(store, id, reporter);
      if (failure) stuck.push(failure);
    }
    await dropGitLocks(store);
    for (const commit of stuck) announce(store, commit, reporter);
    return await action(stuck);
  } finally {
    release();
  }
}

/** Call before relying on anything in the store. */
export async function recover(store: Store, reporter: Reporter): Promise<StuckCommit[]> {
  if (store.list('pending').length === 0 && !holdsGitLocks(store)) return [];
  return exclusively(store, reporter, (stuck) => Promise.resolve(stuck));
}

/** Commits elsewhere may go on. One to the same paths would be torn apart by the later rollback. */
export function checkClearOf(stuck: readonly StuckCommit[], changes: Iterable<Change>): void {
  if (stuck.length === 0) return;
  const changed = new Set<string>();
  for (const change of changes) changed.add(change.path).add(originOf(change));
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
