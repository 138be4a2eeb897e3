// Finds host files that a process has open for writing, or has locked. If a commit replaced or
// removed one, that process would go on writing to a file that nobody can reach, as a database
// would.
import { readFileSync, readlinkSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { askEach } from '../base/fs/batch.js';
import { listNames } from '../base/fs/names.js';
import type { Question } from '../base/fs/operations.js';
import { isLinux } from '../base/platform/index.js';
import { decode } from '../base/text/bytes.js';
import type { Cause, FileUser } from './model.js';

type InUse = Extract<Cause, { code: 'in-use' }>;

const ACCESS_MODE = 0o3;
/** A line of /proc/PID/maps for a shared mapping that can be written to. */
const WRITABLE_MAPPING = /^\S+ .w.s \S+ \S+ \S+ +(\/.*)$/gm;

// A process may end, or close a file, at any moment. Another user's cannot be looked at.
const readProc = (path: string): string =>
  attempt(() => decode(readFileSync(`/proc/${path}`))) ?? '';

function howDescriptorIsUsed(pid: string, fd: string): FileUser['use'] | undefined {
  const info = readProc(`${pid}/fdinfo/${fd}`);
  const flags = parseInt(/^flags:\s*(\d+)/m.exec(info)?.[1] ?? '0', 8);
  if (flags & ACCESS_MODE) return 'open';
  return /^lock:/m.test(info) ? 'locked' : undefined;
}

/** Which of the locations one process uses, and how. */
function usesBy(pid: string, locations: ReadonlySet<string>): Map<string, FileUser['use']> {
  const uses = new Map<string, FileUser['use']>();
  for (const [, location = ''] of readProc(`${pid}/maps`).matchAll(WRITABLE_MAPPING)) {
    if (locations.has(location)) uses.set(location, 'mapped');
  }
  for (const fd of attempt(() => listNames(`/proc/${pid}/fd`)) ?? []) {
    // The link's text, since a stat could hang on a dead server.
    const location = attempt(() => decode(readlinkSync(`/proc/${pid}/fd/${fd}`, 'buffer')));
    if (location === undefined || !locations.has(location)) continue;
    const use = howDescriptorIsUsed(pid, fd);
    if (use !== undefined && uses.get(location) !== 'mapped') uses.set(location, use);
  }
  return uses;
}

/** By location, one process that uses each file. This goes through all processes, so it is slow. */
function findUsers(locations: ReadonlySet<string>): Map<string, FileUser> {
  const users = new Map<string, FileUser>();
  const pids = (attempt(() => listNames('/proc')) ?? []).filter((name) => /^\d+$/.test(name));
  for (const pid of pids) {
    for (const [location, use] of usesBy(pid, locations)) {
      const name = readProc(`${pid}/comm`).trimEnd();
      if (!users.has(location)) users.set(location, { pid: Number(pid), name, use });
    }
  }
  return users;
}

/** Gives the items whose file is in use. Only Linux can tell. */
export async function findInUse<T>(
  items: Iterable<T>,
  locationOf: (item: T) => string,
  areInSlots = false,
): Promise<Map<T, InUse>> {
  const reasons = new Map<T, InUse>();
  if (!isLinux) return reasons;
  const question = (item: T): Question =>
    areInSlots ? ['writers', locationOf(item), 1] : ['writers', locationOf(item)];
  const seemInUse: T[] = [];
  /** The kernel tells of writers only to a file's owner. */
  const unknown: T[] = [];
  await askEach(items, question, (item, answer) => {
    if (answer === true) seemInUse.push(item);
    else if (answer !== false) unknown.push(item);
  });
  // Two helpers that try two names of one file meet each other's lock. So one asks again, alone.
  const inUse = new Set<T>();
  const confirm = (item: T, answer: unknown): void => {
    if (answer !== false) inUse.add(item);
  };
  await askEach(seemInUse, question, confirm, 1);
  const suspects = [...inUse, ...unknown];
  if (suspects.length === 0) return reasons;

  const users = findUsers(new Set(suspects.map(locationOf)));
  for (const item of suspects) {
    const user = users.get(locationOf(item));
    if (user || inUse.has(item)) reasons.set(item, { code: 'in-use', user });
  }
  return reasons;
}
