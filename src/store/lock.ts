// A lock is a directory of claims, each an empty file named after its process. Whoever finds no
// other living claim after making their own holds the lock. Anyone may clear a dead process's
// claim, so a SIGKILL leaves nothing stuck. Lock libraries judge by a claim's age alone, and would
// make every command after a kill wait for that.
import { mkdirSync, statSync, unlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { attempt, codeOf } from '../base/errors.js';
import { newId } from '../base/ids.js';
import { checkAborted, type ProgressMonitor, sleep } from '../base/progress.js';
import { listNames } from '../base/fs/names.js';
import {
  bootId,
  isStillRunning,
  pidNamespace,
  processStartTime,
} from '../base/platform/identity.js';
import { raw } from '../base/text/bytes.js';

// A process id means nothing on another machine or in another container.
// Such a claim lives for as long as it is renewed.
const RENEW_MS = 5000;
const EXPIRE_MS = 30_000;
const LONGEST_HOST_NAME = 64;

interface Claimant {
  pid: number;
  startTime: string | undefined;
  /** The boot and the pid namespace, within which the process id has a meaning. */
  realm: string | undefined;
  /** Format 1 has neither of these. */
  host: string | undefined;
  boot: string | undefined;
}

const plain = (text: string): string => text.replace(/[^a-zA-Z0-9]/g, '');

let self: Claimant | undefined;

function ourselves(): Claimant {
  self ??= {
    pid: process.pid,
    startTime: processStartTime(process.pid),
    realm: plain((bootId() || hostname()) + pidNamespace()),
    host: plain(hostname()).slice(0, LONGEST_HOST_NAME),
    boot: plain(bootId()),
  };
  return self;
}

function newClaimName(): string {
  const { pid, startTime, realm, host, boot } = ourselves();
  return [pid, startTime, realm, newId(), host, boot].join('_');
}

function claimantOf(name: string): Claimant {
  const [pid, startTime, realm, , host, boot] = name.split('_');
  return { pid: Number(pid), startTime, realm, host, boot };
}

function isAlive(directory: string, name: string): boolean {
  const claimant = claimantOf(name);
  const { realm, startTime, host, boot } = ourselves();
  if (claimant.realm === realm && startTime !== undefined) {
    return isStillRunning(claimant.pid, claimant.startTime);
  }
  const isFromEarlierBoot =
    claimant.host === host && claimant.boot && boot && claimant.boot !== boot;
  if (isFromEarlierBoot) return false;

  const renewedAt = attempt(() => statSync(raw(join(directory, name))).mtimeMs) ?? 0;
  // A clock that was set back must not keep a claim alive.
  return Math.abs(Date.now() - renewedAt) < EXPIRE_MS;
}

/** The process id of a holder other than `except`. */
export function holderOf(directory: string, except?: string): number | undefined {
  for (const name of listNames(directory)) {
    if (name === except) continue;
    if (isAlive(directory, name)) return claimantOf(name).pid;
    // Somebody else may have cleared it first.
    attempt(() => unlinkSync(raw(join(directory, name))));
  }
  return undefined;
}

/** The same, if that id means the holder here too, and so may be sent a signal. */
export function localHolderOf(directory: string): number | undefined {
  const claimants = listNames(directory).map(claimantOf);
  const local = claimants.filter(({ realm }) => realm === ourselves().realm);
  return local.find(({ pid, startTime }) => isStillRunning(pid, startTime))?.pid;
}

export type Release = () => void;

function tryToClaim(directory: string): Release | undefined {
  try {
    mkdirSync(raw(directory), 0o700);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
  const name = newClaimName();
  const path = raw(join(directory, name));
  writeFileSync(path, '');

  // The claim is gone early if its sandbox has been committed or discarded.
  const renew = (): void => attempt(() => utimesSync(path, new Date(), new Date()));
  const renewal = setInterval(renew, RENEW_MS).unref();
  const release = (): void => {
    clearInterval(renewal);
    attempt(() => unlinkSync(path));
  };
  if (holderOf(directory, name) === undefined) return release;
  release();
  return undefined;
}

/** Undefined if somebody else still holds it after `patience` milliseconds. */
export async function acquire(
  directory: string,
  patience: number,
  monitor: ProgressMonitor = {},
): Promise<Release | undefined> {
  const deadline = Date.now() + patience;
  while (true) {
    const release = tryToClaim(directory);
    if (release || Date.now() >= deadline) return release;
    checkAborted(monitor);
    // At random, or two who saw each other's claim would meet again.
    await sleep(5 + Math.random() * 40);
  }
}
