// Test mounts live in a mount namespace of their own, which ends with the test.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { needsOverlay, needsRoot } from './users.js';

/** For `playAs`: root makes the mounts, whoever then plays. */
export const needsMounts = (who) => needsRoot() || needsOverlay(who);

/** From now on, the fixture's commands run in a private namespace. Mount there with `fixture.asRoot`. */
export async function privateMounts(t, fixture) {
  const holder = spawn(
    'unshare',
    ['--mount', '--propagation', 'private', 'sh', '-c', 'echo; read line'],
    { stdio: ['pipe', 'pipe', 'inherit'], cwd: '/' },
  );
  await once(holder.stdout, 'data');
  fixture.namespace = holder.pid;
  t.teardown(async () => {
    holder.stdin.end();
    await once(holder, 'exit');
  });
}

/** A shell line that mounts a tmpfs which belongs to the fixture's user. */
export const tmpfs = (path, options = '') =>
  `mkdir -p '${path}'; chown $OWNER '${path}'; mount -t tmpfs -o mode=755${options} test '${path}'; chown $OWNER '${path}'`;
