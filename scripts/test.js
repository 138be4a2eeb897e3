// npm test [-- FILE or DIRECTORY...]: runs each tap file in a Node of its own, and counts the tests.
// Not through the `tap` command, which puts its loaders into every process that a test starts, the sandboxed ones too.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, relative, resolve } from 'node:path';
import { Parser } from 'tap-parser';
import { root } from './build/files.js';

const LONGEST_FILE_S = 480;
const MOST_JOBS = 4;
const MOST_RETRIES = 2;

function filesIn(path) {
  if (!existsSync(path)) {
    console.error(`There is no test file or directory ${path}`);
    process.exit(2);
  }
  return statSync(path).isDirectory()
    ? readdirSync(path, { recursive: true })
        .filter((name) => name.endsWith('.test.js'))
        .map((name) => join(path, name))
        .sort()
    : [path];
}

/** A test is what stands at the top of a file. */
async function play(file) {
  const counts = { passed: 0, failed: 0, skipped: 0 };
  const skips = [];
  const parser = new Parser().on('assert', ({ ok, skip, todo, name }) => {
    counts[skip || todo ? 'skipped' : ok ? 'passed' : 'failed']++;
    if (skip || todo) skips.push(`      skipped: ${name} (${skip || todo})`);
  });

  const started = Date.now();
  // tap's time-out says what hung, but cannot end a test that blocks.
  const limits = {
    env: { ...process.env, TAP_TIMEOUT: String(LONGEST_FILE_S) },
    timeout: (LONGEST_FILE_S + 30) * 1000,
    killSignal: 'SIGKILL',
  };
  const child = spawn(process.execPath, [file], {
    cwd: root,
    stdio: ['ignore', 'pipe', 'pipe'],
    ...limits,
  });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output))
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  // A process that a test left behind may hold the pipes open.
  child.on('exit', () =>
    setTimeout(
      () => [child.stdout, child.stderr].forEach((stream) => stream.destroy()),
      10_000,
    ).unref(),
  );
  const [status, signal] = await once(child, 'close');
  parser.end(output.stdout);

  const isOk = status === 0 && parser.results?.ok === true && counts.failed === 0;
  if (!isOk) {
    counts.failed ||= 1;
    console.log(
      `${output.stdout.replace(/^ *ok .*\n/gm, '')}${output.stderr}It exited with ${status ?? signal}.`,
    );
  }
  console.log(
    [
      `${isOk ? 'ok  ' : 'FAIL'}  ${relative(root, file)}: ${counts.passed} of ${counts.passed + counts.failed}, ${Math.round((Date.now() - started) / 1000)} s`,
      ...skips,
    ].join('\n'),
  );
  return counts;
}

const queue = (process.argv.length > 2 ? process.argv.slice(2) : [join(root, 'test')]).flatMap(
  (path) => filesIn(resolve(path)),
);
const results = new Map();
await Promise.all(
  Array.from({ length: Math.min(MOST_JOBS, availableParallelism()) }, async () => {
    for (let file; (file = queue.shift());) results.set(file, await play(file));
  }),
);

// Real terminals and signals can lose a race on a busy machine. The first failure stays in the log, and is named.
const failures = [...results.keys()].filter((file) => results.get(file).failed > 0);
for (const file of process.env.CI && failures.length <= MOST_RETRIES ? failures : []) {
  results.set(file, await play(file));
  if (results.get(file).failed === 0)
    console.log(`FLAKY ${relative(root, file)} failed beside other tests, and passed alone`);
}

const totals = { passed: 0, failed: 0, skipped: 0 };
for (const counts of results.values())
  for (const key of Object.keys(totals)) totals[key] += counts[key];
console.log(`tests: ${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed === 0 && totals.passed > 0 ? 0 : 1;
