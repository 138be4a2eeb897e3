// The real answers to the layout's questions.
import { spawn } from 'node:child_process';
import {
  type Dirent,
  lstatSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  type Stats,
} from 'node:fs';
import { attempt } from '../../base/errors.js';
import { isWithin } from '../../base/paths.js';
import type { FileType } from '../../fs/stat.js';
import { message, readValues } from '../../helper/locate.js';
import { mayEnter, mayRead, mayWrite } from '../../platform/user.js';
import { decode, raw } from '../../text/bytes.js';
import type { Host } from './layout.js';

const CAP_SYS_ADMIN = 21n;
const INITIAL_USER_NAMESPACE = 'user:[4026531837]';
const PROBE_MS = 1500;
export const ETIMEDOUT = 110;

/** These copies are made for every run, so they are kept small, except where the user works. */
const COPY_LIMITS = { file: 16e6, total: 64e6, project: 1e9 };

/** Whether we may mount without a user namespace, and use overlayfs's trusted attributes. */
export function isPrivileged(): boolean {
  if (process.geteuid?.() !== 0) return false;
  const effective =
    /^CapEff:\s*(\w+)/m.exec(
      attempt(() => readFileSync('/proc/self/status', 'latin1')) ?? '',
    )?.[1] ?? '0';
  const namespace = attempt(() => readlinkSync('/proc/self/ns/user')) ?? INITIAL_USER_NAMESPACE;
  return (
    ((BigInt(`0x${effective}`) >> CAP_SYS_ADMIN) & 1n) === 1n &&
    namespace === INITIAL_USER_NAMESPACE
  );
}

function typeOf(entry: Stats | Dirent<string | Buffer>): FileType {
  if (entry.isDirectory()) return 'directory';
  if (entry.isFile()) return 'file';
  if (entry.isSymbolicLink()) return 'symlink';
  return entry.isFIFO() ? 'fifo' : entry.isSocket() ? 'socket' : 'device';
}

export class RealHost implements Host {
  /** Files that the user could have changed, and that are read-only for their size. */
  readonly tooLarge: string[] = [];
  readonly mayEnter = mayEnter;
  readonly mayWrite = mayWrite;
  readonly #left = { project: COPY_LIMITS.project, elsewhere: COPY_LIMITS.total };

  constructor(private readonly project: string) {}

  typeOf(path: string): FileType | undefined {
    return attempt(() => typeOf(lstatSync(raw(path))));
  }

  list(directory: string): ReturnType<Host['list']> {
    const entries = attempt(() =>
      readdirSync(raw(directory), { withFileTypes: true, encoding: 'buffer' as BufferEncoding }),
    );
    return entries?.map((entry) => ({
      name: decode(entry.name as unknown as Buffer),
      type: typeOf(entry),
    }));
  }

  canCopy(path: string): boolean {
    const stats = attempt(() => lstatSync(raw(path)));
    if (!stats || !mayRead(path)) return false;
    const size = Math.min(stats.size, stats.blocks * 512);
    const budget = isWithin(path, this.project) ? 'project' : 'elsewhere';
    const fits = size <= this.#left[budget] && (budget === 'project' || size <= COPY_LIMITS.file);
    if (fits) this.#left[budget] -= size;
    else if (mayWrite(path)) this.tooLarge.push(path);
    return fits;
  }
}

/** The errno of each mount that cannot be used. Asked in processes of their own, since one may never answer. */
export function probeMounts(
  helper: string,
  paths: readonly string[],
): Promise<Map<string, number>> {
  const failures = new Map<string, number>();
  if (paths.length === 0) return Promise.resolve(failures);
  return new Promise((resolve, reject) => {
    const child = spawn(helper, ['probe', String(PROBE_MS)], {
      stdio: ['pipe', 'pipe', 'ignore'],
      env: {},
      cwd: '/',
    });
    let index = 0;
    readValues(child.stdout, (errno) => {
      const path = paths[index++] as string;
      if (errno !== 0) failures.set(path, errno as number);
    });
    child.on('error', reject).on('close', () => resolve(failures));
    child.stdin.on('error', reject).end(message([paths]));
  });
}
