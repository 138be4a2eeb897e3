// What the rule on peers costs a command: a download, and each connect. The servers are on loopback,
// in a network namespace that ends with the suite. The clients time themselves, so whatif's start
// does not count.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { milliseconds, whatif } from '../bench.js';
import { MEGABYTES, PORT, withServer } from '../server.js';

const ROUNDS = 7;
const MOST_MICROSECONDS_MORE = 20;

export default (bench) =>
  withServer((enter) => {
    const connects = join(bench.top, 'connects');
    execFileSync('cc', [
      '-O2',
      '-o',
      connects,
      fileURLToPath(new URL('../connects.c', import.meta.url)),
    ]);
    const curl = [
      'curl',
      '-fsS',
      '--noproxy',
      '*',
      '-o',
      '/dev/null',
      '-w',
      '%{stderr}%{time_total}\n',
    ];

    for (const backend of ['overlay', 'clone']) {
      const sandboxed = [...whatif, '-qy', '--backend', backend, '--share', `localhost:${PORT}`];
      const measure = (words) =>
        bench.medians(
          [
            [...enter, ...words],
            [...enter, ...sandboxed, ...words],
          ],
          { rounds: ROUNDS, clock: 'own' },
        );

      const [bare, held] = measure([...curl, `127.0.0.1:${PORT}`]);
      const detail = `${milliseconds(held)} against ${milliseconds(bare)}`;
      bench.report(`${backend}: download of ${MEGABYTES} MB`, detail, held / bare, 1.05);

      const [alone, judged] = measure([connects]).map((time) => time * 1000);
      const each = `${judged.toFixed(1)} µs against ${alone.toFixed(1)} µs`;
      bench.report(
        `${backend}: a connect to its own server`,
        each,
        judged - alone,
        MOST_MICROSECONDS_MORE,
        ' µs more',
      );
    }
  });
