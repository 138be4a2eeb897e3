// A directory for one run's layers, on a local disk outside the store. It is needed where neither
// the store nor a tmpfs can hold them: for an ordinary user before Linux 6.6, whose store is on
// NFS, FUSE, overlayfs or tmpfs.
import { lstatSync, readlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { attempt, codeOf } from '../../../base/errors.js';
import { canonical, childOf } from '../../../base/paths.js';
import { perform } from '../../../base/fs/batch.js';
import { listNames } from '../../../base/fs/names.js';
import { optional } from '../../../base/fs/operations.js';
import { mountOf, type MountTable } from '../../../base/platform/mounts.js';
import { mayWrite, uid } from '../../../base/platform/user.js';
import { canHoldLayers } from '../privilege.js';

/** The name goes on with our process id, which means something only in one PID namespace. */
function namePrefix(): string {
  const namespace = attempt(() => readlinkSync('/proc/self/ns/pid').replace(/\D/g, '')) ?? '0';
  return `whatif-layers-${namespace}`;
}

function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}

/** Removes what a whatif of this user left behind when it was killed. */
async function removeAbandoned(parent: string): Promise<void> {
  const pattern = new RegExp(`^${namePrefix()}-(\\d+)-\\w+$`);
  const isAbandoned = (name: string): boolean => {
    const pid = pattern.exec(name)?.[1];
    if (pid === undefined || isRunning(Number(pid))) return false;
    return attempt(() => lstatSync(childOf(parent, name)).uid) === uid;
  };
  const names = attempt(() => listNames(parent)) ?? [];
  await perform(
    names.filter(isAbandoned).map((name) => optional(['remove', childOf(parent, name)])),
  );
}

/** Undefined if no temporary directory lies on a filesystem that can hold layers. */
export async function makeScratch(mounts: MountTable): Promise<string | undefined> {
  const parent = ['/var/tmp', tmpdir(), '/tmp']
    .map((path) => canonical(path))
    .find((path) => canHoldLayers(mountOf(path, mounts)?.type, 'user') && mayWrite(path));
  if (parent === undefined) return undefined;
  await removeAbandoned(parent);
  const { default: tmp } = await import('tmp');
  // tmp adds the process id. We remove it ourselves, since a layer may hold closed directories.
  return tmp.dirSync({ tmpdir: parent, prefix: namePrefix(), keep: true }).name;
}
