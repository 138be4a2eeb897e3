// The start with 200 more mounts, against the usual one. They are made in a namespace that ends with the suite.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { whatif } from '../bench.js';

export default async function (bench) {
  if (process.platform !== 'linux' || process.getuid() !== 0)
    return console.log('  skipped: needs root on Linux');
  const script =
    'for n in $(seq $0); do mkdir -p many/$n; mount -t tmpfs bench many/$n; done; echo; read line';
  const holders = [0, 200].map((count) =>
    spawn('unshare', ['--mount', 'sh', '-ec', script, count], {
      cwd: bench.top,
      stdio: ['pipe', 'pipe', 'inherit'],
    }),
  );
  await Promise.all(holders.map(({ stdout }) => once(stdout, 'data')));
  const [baseline, candidate] = holders.map(({ pid }) => [
    'nsenter',
    '--mount',
    `--target=${pid}`,
    'env',
    `--chdir=${bench.project}`,
    ...whatif,
    '-y',
    'true',
  ]);
  try {
    bench.compare('start with 200 mounts', { baseline, candidate, limit: 2, rounds: 15 });
  } finally {
    await Promise.all(holders.map((holder) => (holder.stdin.end(), once(holder, 'exit'))));
  }
}
