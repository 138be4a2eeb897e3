// The start with 200 more mounts, against the usual one. They are made in a mount namespace that
// ends with the suite.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { whatif } from '../bench.js';

const MOUNTS = 200;

/** Starts a process that holds a namespace with `count` more mounts until its stdin ends. */
async function holdNamespace(bench, count) {
  const mountAll = `for n in $(seq ${count}); do mkdir -p many/$n; mount -t tmpfs bench many/$n; done`;
  const holder = spawn('unshare', ['--mount', 'sh', '-ec', `${mountAll}; echo; read line`], {
    cwd: bench.top,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  await once(holder.stdout, 'data');
  return holder;
}

async function release(holder) {
  holder.stdin.end();
  await once(holder, 'exit');
}

export default async function mounts(bench) {
  if (process.platform !== 'linux' || process.getuid() !== 0) {
    console.log('  skipped: needs root on Linux');
    return;
  }
  const startIn = ({ pid }) => {
    const enter = ['nsenter', '--mount', `--target=${pid}`, 'env', `--chdir=${bench.project}`];
    return [...enter, ...whatif, '-y', 'true'];
  };
  const usual = await holdNamespace(bench, 0);
  const crowded = await holdNamespace(bench, MOUNTS);
  try {
    bench.compare(`start with ${MOUNTS} mounts`, {
      baseline: startIn(usual),
      candidate: startIn(crowded),
      limit: 2,
      rounds: 15,
    });
  } finally {
    await release(usual);
    await release(crowded);
  }
}
