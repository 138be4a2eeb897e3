// npm run test:sanitize: runs the tests that exercise the C helper against a build of it with ASan
// and UBSan, and fails on any report. It works in a copy of the checkout, so dist/ stays as it is.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tmp from 'tmp';
import { compile } from '../native/build.mjs';
import { root } from './build/files.js';

const TESTS = [
  'test/end-to-end/without-root.test.js',
  'test/end-to-end/other-owners.test.js',
  'test/end-to-end/controls.test.js',
  'test/end-to-end/clone-process.test.js',
  'test/backends/overlay/machines.test.js',
  'test/fs/portable/executor.test.js',
  'test/helper',
];
const COPIED = ['package.json', 'tsconfig.json', 'native', 'scripts', 'src', 'test'];

const BUILD_JAVASCRIPT = `
  import { buildCodeCache, buildCommand } from './scripts/build/command.js';
  import { buildLibrary, buildModules } from './scripts/build/javascript.js';
  await Promise.all([buildCommand(), buildLibrary(), buildModules()]);
  buildCodeCache();`;

/** A program with a fault for each sanitizer to find. */
const CANARY = `
  #include <stdlib.h>
  int main(int count, char **arguments) {
    volatile int largest = 2147483647;
    volatile char *bytes = malloc(1);
    return arguments[1] ? largest + count : bytes[count];
  }`;

const compiler = process.env.CC || 'cc';

function sanitizerFlags(reports) {
  return [
    ...['-O1', '-g', '-fno-omit-frame-pointer'],
    ...['-fsanitize=address,undefined', '-fno-sanitize-recover=all'],
    `-DREPORTS=${JSON.stringify(reports)}`,
    join(root, 'test/helper/sanitizer-hooks.c'),
  ];
}

/** An empty report file proves something only if a fault does end up there. */
function checkThatReportsArrive(copy, reports) {
  const canary = join(copy, 'canary');
  writeFileSync(`${canary}.c`, CANARY);
  const [program, ...ownFlags] = compiler.trim().split(/\s+/);
  execFileSync(program, [...ownFlags, ...sanitizerFlags(reports), '-o', canary, `${canary}.c`]);
  for (const words of [[], ['overflow']]) {
    spawnSync(canary, words, { env: {} });
    if (!/runtime error|AddressSanitizer/.test(readFileSync(reports, 'utf8'))) {
      throw new Error('the sanitizers did not report a deliberate fault');
    }
    writeFileSync(reports, '');
  }
}

async function build(copy, reports) {
  for (const name of COPIED) cpSync(join(root, name), join(copy, name), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
  const helper = join(copy, 'dist/helper', `linux-${process.arch}`);
  const compiled = compile(compiler, helper, sanitizerFlags(reports));
  execFileSync(process.execPath, ['--input-type=module', '-e', BUILD_JAVASCRIPT], { cwd: copy });
  await compiled;
  checkThatReportsArrive(copy, reports);
}

function runTests(copy, reports) {
  const { status, stdout } = spawnSync(process.execPath, ['scripts/test.js', ...TESTS], {
    cwd: copy,
    env: { ...process.env, WHATIF_TEST_SANITIZER_FLAGS: JSON.stringify(sanitizerFlags(reports)) },
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
    maxBuffer: Infinity,
  });
  const totals = /^tests: (\d+) passed, (\d+) failed, (\d+) skipped$/m.exec(stdout);
  process.stdout.write(stdout.slice(0, totals?.index));
  const [passed, failed, skipped] = totals?.slice(1).map(Number) ?? [0, 0, 0];
  return { passed, failed: status === 0 ? failed : Math.max(failed, 1), skipped };
}

// The tests also play as an ordinary user, who must be able to run the copy and to report.
process.umask(0o022);
const scratch = tmp.dirSync({ prefix: 'whatif-sanitize', mode: 0o755, unsafeCleanup: true });
let counts = { passed: 0, failed: 1, skipped: 0 };
try {
  const reports = join(scratch.name, 'reports');
  writeFileSync(reports, '');
  chmodSync(reports, 0o666);
  await build(scratch.name, reports);
  counts = runTests(scratch.name, reports);
  const found = readFileSync(reports, 'utf8');
  if (found !== '') {
    console.log(`FAIL  the sanitizers reported:\n${found}`);
    counts.failed += 1;
  }
} catch (error) {
  console.error(`The helper cannot be tested with ASan and UBSan: ${error.message}`);
} finally {
  scratch.removeCallback();
}
console.log(`tests: ${counts.passed} passed, ${counts.failed} failed, ${counts.skipped} skipped`);
process.exitCode = counts.failed === 0 ? 0 : 1;
