// The kinds of machine that the clone backend is for, as far as this one can play them.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { probeClone } from '#src/backends/clone/probe.js';
import { Fixture } from '../../helpers/fixture.js';
import { skipIfLacking } from '../../helpers/programs.js';
import { checkout, command, needsUser, root, user } from '../../helpers/users.js';

export const isLinux = process.platform === 'linux';
export const isWindows = process.platform === 'win32';
export const CLONE = ['--backend', 'clone', '--unfenced'];

const scratch = mkdtempSync(join(tmpdir(), 'whatif-machines-'));
chmodSync(scratch, 0o755);
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

const { fence } = await probeClone(scratch);
if (process.env.CI && !isWindows && fence.level !== 'full')
  throw new Error(`CI must not skip tests: ${fence.gap}`);
export const needsFence = () => fence.level !== 'full' && `needs a fence: ${fence.gap}`;
export const needsPosix = () => isWindows && 'needs a POSIX shell';

const once = (make) => {
  let made;
  return () => (made ??= make());
};

const bareCommand = once(() => {
  cpSync(join(checkout, 'dist'), join(scratch, 'dist'), {
    recursive: true,
    filter: (path) => basename(path) !== 'helper',
  });
  symlinkSync(join(checkout, 'node_modules'), join(scratch, 'node_modules'), 'junction');
  return join(scratch, 'dist', basename(command));
});

/** From now on, the fixture's whatif has no C helper. */
export function removeHelper(f) {
  const invocation = f.invocation.bind(f);
  f.invocation = (words, options) =>
    invocation(
      words.map((word) => (word === command ? bareCommand() : word)),
      options,
    );
}

const forbidder = once(() => {
  execFileSync('cc', [
    '-o',
    join(scratch, 'forbid'),
    fileURLToPath(new URL('forbid.c', import.meta.url)),
  ]);
  return join(scratch, 'forbid');
});

/** See forbid.c for the letters. */
export const forbid = (f, letters) => void (f.prefix = [forbidder(), letters]);

export const asRoot = { name: 'as root', who: root };
export const asUser = { name: 'as a user', who: user };
export const lockedDown = {
  name: 'with namespaces forbidden',
  who: user,
  linuxOnly: true,
  setUp: (f) => forbid(f, 'n'),
};
/** Off Linux, every run is like this. */
export const withoutHelper = {
  name: 'without the helper',
  who: user,
  linuxOnly: true,
  setUp: removeHelper,
};

/** Gives a `test(name, body, skip)` that plays `body(t, fixture, machine)` on each machine. */
export function playOn(tap, machines, needs = () => false) {
  const here = machines.filter(({ who, linuxOnly }) => isLinux || !(linuxOnly || who === root));
  const skips = here.map(({ who }) => needsUser(who) || needs());
  return (name, body, skip = false) =>
    here.forEach((machine, index) => {
      tap.test(`${name}, ${machine.name}`, { skip: skips[index] || skip }, async (t) => {
        const f = new Fixture(t, machine.who);
        machine.setUp?.(f);
        await skipIfLacking(t, () => body(t, f, machine));
      });
    });
}

/** The words to run some JavaScript, with `fs` at hand. */
export const node = (script) => [process.execPath, '-e', script];

/** A zombie that nobody has collected yet has ended too. */
export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    return !isLinux || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch (error) {
    if (error.code === 'ESRCH' || error.code === 'ENOENT') return false;
    throw error;
  }
}
