// Compiles native/windows/ into dist/helper/win32-x64.exe, with mingw-w64.
import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { root } from './files.js';

const FLAGS = [
  '-O2',
  '-s',
  '-std=gnu11',
  '-static',
  '-D_WIN32_WINNT=0x0A00',
  '-Wall',
  '-Wextra',
  // The same sources give the same bytes.
  '-Wl,--no-insert-timestamp',
  ...(process.env.CI ? ['-Werror'] : []),
];

/** As with make, the variable may hold arguments too: CC_win32="zig cc -target x86_64-windows". */
export const windowsCompiler = (process.env.CC_win32 || 'x86_64-w64-mingw32-gcc')
  .trim()
  .split(/\s+/);

export async function compileForWindows(sources, output) {
  const [compiler, ...own] = windowsCompiler;
  const words = [...own, ...FLAGS, '-o', output, ...sources, '-lntdll'];
  const { stderr } = await promisify(execFile)(compiler, words);
  process.stderr.write(stderr);
}

/** A tarball for one's own use may lack it. One that is published may not. */
export async function buildWindowsHelper() {
  const folder = join(root, 'native/windows');
  const sources = readdirSync(folder).filter((name) => name.endsWith('.c'));
  const draft = join(root, 'dist/helper/win32-x64.new.exe');
  mkdirSync(join(root, 'dist/helper'), { recursive: true });
  try {
    await compileForWindows(
      sources.map((name) => join(folder, name)),
      draft,
    );
    renameSync(draft, join(root, 'dist/helper/win32-x64.exe'));
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    const problem =
      `there is no helper for Windows: ${windowsCompiler[0]} is missing. ` +
      'Set CC_win32, or on Debian: apt-get install gcc-mingw-w64-x86-64-win32';
    if (process.env.npm_command === 'publish') throw new Error(problem);
    console.warn(`Warning: ${problem}`);
  }
}
