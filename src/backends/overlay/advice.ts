// Turns a failure to make the overlay into an error with its likely cause on this machine, and the
// way out. The error's class decides whether whatif falls back on the clone.
import { existsSync, readFileSync } from 'node:fs';
import { release } from 'node:os';
import { attempt, describe, errnoInfo, reasonOf, WhatifError } from '../../base/errors.js';
import { appArmorAdvice } from '../../base/helper/installed-copy.js';
import { rebuildAdvice } from '../../base/helper/locate.js';
import type { FailedEvent, FailureCode } from '../../base/helper/protocol.js';
import type { SessionFailure } from '../../base/helper/session.js';
import { describeFailure } from '../../base/helper/spawn.js';
import { Unavailable } from '../backend.js';
import { hostPathOf } from './instructions.js';
import { isOlder, OLDEST_KERNEL, type Privilege } from './privilege.js';

/** The kernel's refusal of a namespace, a mount or a filter. */
export interface KernelRefusal {
  /** Such as EPERM. */
  errnoName: string;
  privilege: Privilege;
}

export interface Machine {
  kernel: string;
  /** By name, such as user.max_user_namespaces. Undefined where the kernel has no such setting. */
  setting: (name: string) => string | undefined;
  container: boolean;
  /** This whatif runs inside another. */
  nested: boolean;
}

/** After these the machine allows no overlay, and another backend may be tried. */
const REFUSALS_OF_THE_MACHINE: readonly FailureCode[] = ['namespaces', 'mount', 'seccomp'];

const WAY_OUT =
  '"whatif doctor" shows what works on this machine, and --backend clone needs no overlay.';

const CONTAINER_FLAGS =
  '--privileged, or --security-opt seccomp=unconfined --security-opt apparmor=unconfined ' +
  '--security-opt systempaths=unconfined';

function readSetting(name: string): string | undefined {
  const path = `/proc/sys/${name.replaceAll('.', '/')}`;
  return attempt(() => readFileSync(path, 'latin1').trim());
}

const thisMachine = (): Machine => ({
  kernel: release(),
  setting: readSetting,
  container:
    existsSync('/.dockerenv') ||
    existsSync('/run/.containerenv') ||
    Boolean(process.env.container ?? process.env.KUBERNETES_SERVICE_HOST),
  nested: process.env.WHATIF === '1',
});

const allowBy = (setting: string): string =>
  `Allow them: echo '${setting}' | sudo tee /etc/sysctl.d/60-whatif.conf && sudo sysctl --system`;

function userNamespaceAdvice(errnoName: string, machine: Machine): string | undefined {
  const { setting, container } = machine;
  const allowMore = allowBy('user.max_user_namespaces=15000');
  if (setting('user.max_user_namespaces') === '0') {
    return `User namespaces are turned off. ${allowMore}`;
  }
  if (setting('kernel.unprivileged_userns_clone') === '0') {
    return `User namespaces are turned off. ${allowBy('kernel.unprivileged_userns_clone=1')}`;
  }
  if (setting('kernel.apparmor_restrict_unprivileged_userns') === '1' && !container) {
    return appArmorAdvice();
  }
  if (errnoName === 'ENOSPC') {
    return `There are too many user namespaces, or none is allowed. ${allowMore}`;
  }
  return undefined;
}

export function adviceFor({ errnoName, privilege }: KernelRefusal, machine: Machine): string {
  if (machine.nested) {
    return (
      'This is inside another whatif, which already holds back every change, and overlays ' +
      'cannot be nested here. Run the command without the inner whatif.'
    );
  }
  if (isOlder(machine.kernel, OLDEST_KERNEL[privilege])) {
    return (
      `This is Linux ${machine.kernel}. Overlays need ${OLDEST_KERNEL.user.join('.')} for an ` +
      `ordinary user, and ${OLDEST_KERNEL.root.join('.')} for root. Update the kernel.`
    );
  }
  const aboutUsers = privilege === 'user' ? userNamespaceAdvice(errnoName, machine) : undefined;
  if (aboutUsers !== undefined) return aboutUsers;
  if (errnoName === 'ENODEV') return 'The kernel has no overlayfs. Load it: sudo modprobe overlay';
  if (!['EPERM', 'EACCES', 'ENOSYS'].includes(errnoName) && !machine.container) return WAY_OUT;

  const cause = machine.container
    ? 'This container may not make namespaces and mounts. Start it'
    : 'A seccomp filter, a chroot or a security module forbids it. In a container, start that';
  return `${cause} with ${CONTAINER_FLAGS}. ${WAY_OUT}`;
}

function explainReport(report: FailedEvent, privilege: Privilege): WhatifError {
  const message = describeFailure({ ...report, path: hostPathOf(report.path) });
  if (REFUSALS_OF_THE_MACHINE.includes(report.code)) {
    const [errnoName] = errnoInfo(report.errno);
    return new Unavailable(message, adviceFor({ errnoName, privilege }, thisMachine()));
  }
  const hint =
    report.code === 'working-directory'
      ? 'The current directory must exist in the sandbox, and not be hidden.'
      : WAY_OUT;
  return new WhatifError('NO_SANDBOX', message, { hint });
}

export function explainFailure(failure: SessionFailure, privilege: Privilege): Error {
  switch (failure.kind) {
    case 'reported':
      return explainReport(failure.report, privilege);
    case 'wrong-version':
      return failure.error;
    case 'not-started':
      return new Unavailable(
        `cannot start the helper: ${reasonOf(failure.error)}`,
        'It may lie on a noexec mount, or be built for another machine. ' +
          'Install whatif again, elsewhere.',
      );
    case 'vanished':
      return new WhatifError('FAILED', "the sandbox's init was killed");
  }
}

export const missingHelper = (): Unavailable =>
  new Unavailable(
    `cannot find the helper: none is built for linux-${process.arch}`,
    rebuildAdvice(),
  );

/** For any error while the sandbox is made: one that whatif did not foresee gets the way out. */
export function withWayOut(error: unknown): WhatifError {
  if (!(error instanceof WhatifError)) {
    return new WhatifError('NO_SANDBOX', describe(error), { hint: WAY_OUT, cause: error });
  }
  if (error.code !== 'FAILED' || error.hint !== undefined) return error;
  return new WhatifError('NO_SANDBOX', error.message, { hint: WAY_OUT, cause: error });
}
