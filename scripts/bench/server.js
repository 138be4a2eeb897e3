// A web server for downloads, on loopback in a network namespace of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';

export const MEGABYTES = Number(process.env.WHATIF_BENCH_MEGABYTES ?? 4000);
export const PORT = 8080;

const SERVER = `
  const { Readable } = require('node:stream');
  const megabyte = Buffer.alloc(1e6);
  const serve = (request, response) => {
    response.setHeader('content-length', ${MEGABYTES}e6);
    Readable.from(Array(${MEGABYTES}).fill(megabyte)).pipe(response);
  };
  require('node:http').createServer(serve).listen(${PORT}, '127.0.0.1', () => console.log());
  process.stdin.resume().on('end', () => process.exit());`;

/** Gives `use` the words that enter the server's namespace. */
export async function withServer(use) {
  if (process.platform !== 'linux' || process.getuid() !== 0) {
    console.log('  skipped: needs root on Linux');
    return;
  }
  const serve = ['sh', '-ec', 'ip link set lo up; exec "$@"', 'sh', process.execPath, '-e', SERVER];
  const server = spawn('unshare', ['--net', ...serve], { stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(server, 'exit');
  const started = once(server.stdout, 'data').then(() => true);
  if ((await Promise.race([started, exited])) !== true) throw new Error('the server did not start');

  try {
    use(['nsenter', '--net', `--target=${server.pid}`]);
  } finally {
    server.stdin.end();
    await exited;
  }
}
