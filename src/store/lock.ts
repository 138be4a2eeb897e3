// A lock is a directory of claims, each an empty file named after its process. Whoever finds no other living claim
// after making their own holds the lock. Anyone may clear a dead process's claim, so a SIGKILL leaves nothing stuck.
import {
  mkdirSync,
  readFileSync,
  readlinkSync,
  statSync,
  unlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { attempt, codeOf } from '../base/errors.js';
import { newId } from '../base/ids.js';
import { checkAborted, type ProgressMonitor, sleep } from '../base/progress.js';
import { listNames } from '../fs/names.js';
import { isLinux } from '../platform/index.js';
import { bootId } from '../platform/own-process.js';
import { raw } from '../text/bytes.js';

// A process id means nothing on another machine or in another container. Such a claim lives while it is renewed.
const RENEW_MS = 5000;
const EXPIRE_MS = 30_000;

/** Tells a process from a later one with the same id. Undefined if it is gone. */
function startTime(pid: number): string | undefined {
  if (isLinux) {
    const stat = attempt(() => readFileSync(`/proc/${pid}/stat`, 'latin1'));
    const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields?.[0] === 'Z' ? undefined : fields?.[19];
  }
  try {
    process.kill(pid, 0);
    return '0';
  } catch (error) {
    return codeOf(error) === 'EPERM' ? '0' : undefined;
  }
}

let ownRealm: string | undefined;
const realm = (): string =>
  (ownRealm ??=
    `${bootId() || hostname()}${attempt(() => readlinkSync('/proc/self/ns/pid')) ?? ''}`.replace(
      /[^a-zA-Z0-9]/g,
      '',
    ));

function isAlive(directory: string, claim: string): boolean {
  const [pid, started, where] = claim.split('_');
  const own = startTime(process.pid);
  if (where === realm() && own !== undefined) return startTime(Number(pid)) === started;
  return (
    Date.now() - (attempt(() => statSync(raw(join(directory, claim))).mtimeMs) ?? 0) < EXPIRE_MS
  );
}

/** The process id of a holder other than `except`. */
export function holderOf(directory: string, except?: string): number | undefined {
  for (const claim of listNames(directory)) {
    if (claim === except) continue;
    if (isAlive(directory, claim)) return parseInt(claim, 10);
    attempt(() => unlinkSync(raw(join(directory, claim))));
  }
  return undefined;
}

export type Release = () => void;

function claim(directory: string): Release | undefined {
  const name = [process.pid, startTime(process.pid), realm(), newId()].join('_');
  const path = raw(join(directory, name));
  try {
    mkdirSync(raw(directory), 0o700);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
  writeFileSync(path, '');
  const renewal = setInterval(
    () => attempt(() => utimesSync(path, new Date(), new Date())),
    RENEW_MS,
  ).unref();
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
  for (const deadline = Date.now() + patience; ;) {
    const release = claim(directory);
    if (release || Date.now() >= deadline) return release;
    checkAborted(monitor);
    // At random, or two who saw each other's claim would meet again.
    await sleep(5 + Math.random() * 40);
  }
}
