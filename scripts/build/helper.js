import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { root } from './javascript.js';

const FLAGS = ['-O2', '-s', '-std=gnu11', '-D_GNU_SOURCE', '-Wall', '-Wextra', ...(process.env.CI ? ['-Werror'] : [])];

/** Without a compiler the build goes on: the clone backend needs no helper, and `whatif doctor` says what is missing. */
export async function buildHelper() {
  if (process.platform !== 'linux') return;
  const output = join(root, 'dist/helper', `linux-${process.arch}`);
  const sources = readdirSync(join(root, 'native')).map((name) => join(root, 'native', name));
  const builtAt = statSync(output, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (sources.every((source) => statSync(source).mtimeMs < builtAt)) return;

  mkdirSync(join(root, 'dist/helper'), { recursive: true });
  const compile = (...more) => promisify(execFile)(process.env.CC || 'cc', [...FLAGS, ...more, '-o', `${output}.new`, ...sources.filter((name) => name.endsWith('.c'))]);
  try {
    // A static program starts faster, but not every distribution installs libc.a.
    process.stderr.write((await compile('-static').catch(() => compile())).stderr);
    renameSync(`${output}.new`, output);
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    console.warn('No C compiler was found, so the overlay backend is not built. Install one, then: npm run build');
  }
}
