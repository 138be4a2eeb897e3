// What `whatif check` costs on top of a run, and how long the library keeps its caller's event
// loop waiting.
import { fileURLToPath } from 'node:url';
import { whatif } from '../bench.js';

const FILES = 20_000;
const LONGEST_PAUSE_MS = 250;

const packageRoot = fileURLToPath(new URL('../../..', import.meta.url));

/** A program that prints the longest delay of its event loop, in milliseconds. */
const useLibrary = `
  const { run } = require(${JSON.stringify(packageRoot)});
  const delay = require('node:perf_hooks').monitorEventLoopDelay();
  (async () => {
    delay.enable();
    const { sandbox } = await run('cp', ['-r', 'tree', 'copy']);
    await sandbox.diff();
    await (await sandbox.commit()).undo();
    console.error(delay.max / 1e6);
  })();`;

export default function check(bench) {
  bench.writeFiles('tree', FILES);
  const copy = ['cp', '-r', 'tree', 'copy'];
  bench.compare('check of 20,000 new files', {
    baseline: [...whatif, '--dry-run', ...copy],
    candidate: [...whatif, 'check', '--allow', '/copy/', ...copy],
    rounds: 3,
  });
  const pause = Number(bench.run([process.execPath, '-e', useLibrary]).stderr);
  bench.report(
    "the library's longest pause",
    'run, diff, commit, undo',
    pause,
    LONGEST_PAUSE_MS,
    ' ms',
  );
}
