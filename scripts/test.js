// npm test [-- FILE or DIRECTORY...]: runs each tap file in a Node of its own, and counts the tests.
//   --quick   only the files that start no whatif: those that do not use test/helpers/fixture.js
// The `tap` command is not used, since it puts its loaders into every process that a test starts,
// the sandboxed ones too.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import { Parser } from 'tap-parser';
import { root } from './build/files.js';

/** Over twice what the slowest takes, which holds all the tests under Wine. */
const LONGEST_FILE_S = 780;
const MOST_JOBS = 4;
const FIXTURE = join(root, 'test/helpers/fixture.js');

/** CI on Linux has every privilege and program, so a skip for want of one hides a fault. */
function isForbidden({ reason }) {
  if (!process.env.CI || process.platform !== 'linux') return false;
  return /^needs (?!macOS|Windows)|\broot\b|privilege|permi(tted|ssion)|may not/.test(reason);
}

function filesIn(path) {
  if (!existsSync(path)) {
    console.error(`There is no test file or directory ${path}`);
    process.exit(2);
  }
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path, { recursive: true })
    .filter((name) => name.endsWith('.test.js'))
    .map((name) => join(path, name))
    .sort();
}

/** Whether a module imports the fixture, itself or through other modules of the tests. */
function usesFixture(file, seen = new Set()) {
  if (file === FIXTURE) return true;
  if (seen.has(file) || !existsSync(file)) return false;
  seen.add(file);
  const imports = [...readFileSync(file, 'utf8').matchAll(/ from '(\.[^']+)';/g)];
  return imports.some(([, path]) => usesFixture(resolve(dirname(file), path), seen));
}

/** The slow files come first, so that no core waits for one of them at the end. */
function chooseFiles(words) {
  const paths = words.filter((word) => word !== '--quick');
  if (paths.length === 0) paths.push(join(root, 'test'));
  const files = paths.flatMap((path) => filesIn(resolve(path)));
  const slow = files.filter((file) => usesFixture(file));
  const quick = files.filter((file) => !slow.includes(file));
  return words.includes('--quick') ? quick : [...slow, ...quick];
}

async function runNode(file) {
  const child = spawn(process.execPath, [file], {
    cwd: root,
    stdio: ['ignore', 'pipe', 'pipe'],
    // tap's time-out says what hung, but cannot end a test that blocks.
    env: { ...process.env, TAP_TIMEOUT: String(LONGEST_FILE_S) },
    timeout: (LONGEST_FILE_S + 30) * 1000,
    killSignal: 'SIGKILL',
  });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  // A process that a test left behind may hold the pipes open.
  const closePipes = () => {
    child.stdout.destroy();
    child.stderr.destroy();
  };
  child.on('exit', () => setTimeout(closePipes, 10_000).unref());
  const [status, signal] = await once(child, 'close');
  return { ...output, ending: status ?? signal };
}

/** Counts the tests that stand at the top of a file. Skips are noted at any depth. */
function readTap(text) {
  const counts = { passed: 0, failed: 0, skipped: 0 };
  const skips = [];
  const noteSkips = (parser) => {
    parser.on('child', noteSkips).on('assert', ({ skip, todo, name }) => {
      if (skip || todo) skips.push({ name, reason: String(skip || todo) });
    });
  };
  const parser = new Parser().on('assert', ({ ok, skip, todo }) => {
    if (skip || todo) counts.skipped++;
    else if (ok) counts.passed++;
    else counts.failed++;
  });
  noteSkips(parser);
  parser.end(text);
  return { counts, skips, isComplete: parser.results?.ok === true };
}

/** Prints the file's result, and gives its counts. */
async function runFile(file) {
  const started = Date.now();
  const { stdout, stderr, ending } = await runNode(file);
  const seconds = Math.round((Date.now() - started) / 1000);
  const { counts, skips, isComplete } = readTap(stdout);

  if (ending !== 0 || !isComplete || counts.failed > 0) {
    counts.failed ||= 1;
    console.log(`${stdout.replace(/^ *ok .*\n/gm, '')}${stderr}It exited with ${ending}.`);
  }
  counts.failed += skips.filter(isForbidden).length;

  const verdict = counts.failed === 0 ? 'ok  ' : 'FAIL';
  const score = `${counts.passed} of ${counts.passed + counts.failed}`;
  console.log(`${verdict}  ${relative(root, file)}: ${score}, ${seconds} s`);
  for (const skip of skips) {
    const label = isForbidden(skip) ? 'must not skip in CI' : 'skipped';
    console.log(`      ${label}: ${skip.name} (${skip.reason})`);
  }
  return counts;
}

const queue = chooseFiles(process.argv.slice(2));
const totals = { passed: 0, failed: 0, skipped: 0 };

async function work() {
  while (queue.length > 0) {
    const counts = await runFile(queue.shift());
    for (const key of Object.keys(totals)) totals[key] += counts[key];
  }
}

await Promise.all(Array.from({ length: Math.min(MOST_JOBS, availableParallelism()) }, work));
console.log(`tests: ${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed === 0 && totals.passed > 0 ? 0 : 1;
