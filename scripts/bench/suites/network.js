// A download through --allow-host against a bare one, and what the option adds to the start. The
// server is on loopback, in a network namespace that ends with the suite.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { whatif } from '../bench.js';

const MEGABYTES = Number(process.env.WHATIF_BENCH_MEGABYTES ?? 4000);
const PORT = 8080;

const SERVER = `
  const { Readable } = require('node:stream');
  const megabyte = Buffer.alloc(1e6);
  const serve = (request, response) => {
    response.setHeader('content-length', ${MEGABYTES}e6);
    Readable.from(Array(${MEGABYTES}).fill(megabyte)).pipe(response);
  };
  require('node:http').createServer(serve).listen(${PORT}, '127.0.0.1', () => console.log());
  process.stdin.resume().on('end', () => process.exit());`;

export default async function network(bench) {
  if (process.platform !== 'linux' || process.getuid() !== 0) {
    console.log('  skipped: needs root on Linux');
    return;
  }
  const serve = ['sh', '-ec', 'ip link set lo up; exec "$@"', 'sh', process.execPath, '-e', SERVER];
  const server = spawn('unshare', ['--net', ...serve], { stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(server, 'exit');
  const started = once(server.stdout, 'data').then(() => true);
  if ((await Promise.race([started, exited])) !== true) throw new Error('the server did not start');

  const enter = ['nsenter', '--net', `--target=${server.pid}`];
  const limited = [...enter, ...whatif, '-y', '--allow-host', `localhost:${PORT}`];
  const download = ['curl', '-fsS', '--noproxy', '*', '-o', '/dev/null', `127.0.0.1:${PORT}`];
  try {
    bench.compare(`download of ${MEGABYTES} MB`, {
      baseline: [...enter, ...download],
      candidate: [...limited, ...download],
      limit: 2,
    });
    bench.compare('start with --allow-host', {
      baseline: [...enter, ...whatif, '-y', 'true'],
      candidate: [...limited, 'true'],
      rounds: 15,
    });
  } finally {
    server.stdin.end();
    await exited;
  }
}
