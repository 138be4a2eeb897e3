// The clones that are kept between runs, in the store's section `clones`: one directory for each
// scope, with the clone in `tree` and a description in `kept.json`. They are only a cache, and can
// be removed at any time. A run moves the one that it uses out of the section, so none is in use.
import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { attempt, codeOf } from '../../../base/errors.js';
import { newId, shortHash } from '../../../base/ids.js';
import { perform } from '../../../base/fs/batch.js';
import type { ProgressMonitor } from '../../../base/progress.js';
import { readJson } from '../../../base/fs/json.js';
import { optional } from '../../../base/fs/operations.js';
import { bootId } from '../../../base/platform/own-process.js';
import { gid, uid } from '../../../base/platform/user.js';
import type { Store } from '../../../store/home.js';
import { raw } from '../../../base/text/bytes.js';

export const KEPT_LIMITS = { clones: 10, bytes: 10e9, days: 7 };
const DAY_MS = 86_400_000;
/** Goes up when a kept clone's files change their meaning. One of another version is not used. */
const VERSION = 2;
const ID_PATTERN = /^[0-9a-f]{8}$/;

/** The content of kept.json. */
export interface KeptDescription {
  /** The host directory that it is a clone of. */
  scope: string;
  /** When it was last used, in milliseconds. */
  time: number;
  bytes: number;
  entries: number;
  /** See `currentConditions`. */
  conditions: string;
}

export interface KeptClone extends KeptDescription {
  id: string;
  directory: string;
}

/**
 * A clone is only good under the conditions that it was made in. It is never flushed, so after a
 * restart its files may have lost their data. And the user's groups decide what could be copied.
 */
export function currentConditions(): string {
  const groups = process.getgroups?.() ?? [];
  return [VERSION, bootId(), uid, gid, ...groups].join(' ');
}

/** The name of a scope's kept clone. */
export const idOf = shortHash;

export const descriptionFile = (directory: string): string => join(directory, 'kept.json');

const DESCRIPTION = v.object({
  scope: v.string(),
  time: v.number(),
  bytes: v.number(),
  entries: v.number(),
  conditions: v.string(),
});

/** Undefined if it is missing or damaged. */
export function readDescription(directory: string): KeptDescription | undefined {
  const value = attempt(() => readJson(descriptionFile(directory)));
  return v.is(DESCRIPTION, value) ? value : undefined;
}

/** The most recently used comes first. */
export function listKeptClones(store: Store): KeptClone[] {
  const clones: KeptClone[] = [];
  for (const id of store.list('clones')) {
    const directory = store.at('clones', id);
    const description = ID_PATTERN.test(id) ? readDescription(directory) : undefined;
    if (description) clones.push({ ...description, id, directory });
  }
  return clones.sort((a, b) => b.time - a.time);
}

/** Those of a list, newest first, that are too old, of no more use, or over the limits. */
export function expiredClones(clones: readonly KeptClone[], now: number): KeptClone[] {
  const expired: KeptClone[] = [];
  let count = 0;
  let bytes = 0;
  for (const clone of clones) {
    const isUseful =
      now - clone.time < KEPT_LIMITS.days * DAY_MS &&
      clone.conditions === currentConditions() &&
      existsSync(raw(clone.scope));
    if (isUseful && count < KEPT_LIMITS.clones && bytes + clone.bytes <= KEPT_LIMITS.bytes) {
      count++;
      bytes += clone.bytes;
    } else {
      expired.push(clone);
    }
  }
  return expired;
}

/** Renames a directory of the section, so that no run can take it while it is half removed. */
function withdraw(directory: string): void {
  try {
    renameSync(raw(directory), raw(`${directory}.removing-${newId()}`));
  } catch (error) {
    // A run has taken it meanwhile.
    if (codeOf(error) !== 'ENOENT') throw error;
  }
}

/** Also removes damaged clones, and what a removal that was cut off has left. */
export async function removeKeptClones(
  store: Store,
  clones: readonly KeptClone[],
  monitor?: ProgressMonitor,
): Promise<void> {
  const damaged = store
    .list('clones')
    .filter((name) => ID_PATTERN.test(name))
    .map((id) => store.at('clones', id))
    .filter((directory) => !readDescription(directory));
  for (const directory of [...damaged, ...clones.map((clone) => clone.directory)])
    withdraw(directory);

  const withdrawn = store.list('clones').filter((name) => !ID_PATTERN.test(name));
  // Optional, since another whatif may be removing the same. What stays is tried again next time.
  await perform(
    withdrawn.map((name) => optional(['remove', store.at('clones', name)])),
    monitor,
  );
}

export function expireKeptClones(store: Store): Promise<void> {
  return removeKeptClones(store, expiredClones(listKeptClones(store), Date.now()));
}
