// Compiles a small C program for a test. scripts/sanitize.js adds its flags through the environment.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LANGUAGE_FLAGS } from '../../native/build.mjs';
import { checkout } from '../helpers/users.js';

export const SANITIZER_FLAGS = JSON.parse(process.env.WHATIF_TEST_SANITIZER_FLAGS ?? '[]');

/** `files` are relative to the checkout. Gives the program's path, which anybody can run. */
export function compileProgram(t, files, flags = []) {
  const directory = mkdtempSync(join(tmpdir(), 'whatif-program-'));
  t.teardown(() => rmSync(directory, { recursive: true }));
  const program = join(directory, 'program');
  execFileSync('cc', [...LANGUAGE_FLAGS, ...flags, '-o', program, ...files], { cwd: checkout });
  for (const path of [directory, program]) chmodSync(path, 0o755);
  return program;
}
