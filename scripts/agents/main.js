// npm run test:agents: installs the real agents of the package.json beside this file, and plays
// test/agents/job.js with them, in a network namespace that has only loopback. It tests dist/ as it
// is. It needs Linux and the npm registry; or AGENTS names a directory where they are installed.
import { spawnSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from '../build/files.js';
import { must } from '../install/stage.js';

function install(directory) {
  chmodSync(directory, 0o755);
  for (const name of ['package.json', 'package-lock.json'])
    copyFileSync(join(root, 'scripts/agents', name), join(directory, name));
  // Nothing of the agents' runs outside the namespace, not even an install script.
  const words = ['npm', 'ci', '--ignore-scripts', '--no-audit', '--no-fund', '--fetch-retries=5'];
  must(words, { cwd: directory });
}

/** Without root, a user namespace lends the right to bring loopback up, and no more. */
function offline(words) {
  const isRoot = process.getuid() === 0;
  const unshare = ['unshare', '--net', ...(isRoot ? [] : ['--map-current-user', '--keep-caps'])];
  const asBefore = isRoot ? [] : ['setpriv', '--inh-caps=-all', '--ambient-caps=-all'];
  const script = 'PATH=$PATH:/usr/sbin:/sbin ip link set lo up && exec "$@"';
  return [...unshare, 'sh', '-c', script, 'sh', ...asBefore, ...words];
}

process.umask(0o022);
const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'whatif-agents-')));
try {
  if (!process.env.AGENTS) install(scratch);
  const [file, ...words] = offline([process.execPath, 'scripts/test.js', 'test/agents/job.js']);
  const env = { ...process.env, AGENTS: process.env.AGENTS || scratch };
  const { status, error } = spawnSync(file, words, { cwd: root, env, stdio: 'inherit' });
  if (error) throw error;
  process.exitCode = status ?? 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
