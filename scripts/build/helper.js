// Compiles native/ into dist/helper/linux-ARCH.
import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { root } from './files.js';

const FLAGS = [
  '-O2',
  '-s',
  '-std=gnu11',
  '-D_GNU_SOURCE',
  '-pthread',
  '-Wall',
  '-Wextra',
  ...(process.env.CI ? ['-Werror'] : []),
];

/** What the package ships, with each one's cross-compiler and the Debian packages that hold it. */
const TARGETS = {
  x64: { compiler: 'x86_64-linux-gnu-gcc', packages: 'gcc-x86-64-linux-gnu libc6-dev-amd64-cross' },
  arm64: {
    compiler: 'aarch64-linux-gnu-gcc',
    packages: 'gcc-aarch64-linux-gnu libc6-dev-arm64-cross',
  },
};

// native/windows/ is another program, with a build of its own.
const sources = readdirSync(join(root, 'native'), { recursive: true })
  .filter((name) => !name.startsWith('windows'))
  .map((name) => join(root, 'native', name));
const outputFor = (arch) => join(root, 'dist/helper', `linux-${arch}`);
const isOwn = (arch) => process.platform === 'linux' && arch === process.arch;
const compilerFor = (arch) =>
  process.env[`CC_${arch}`] || (isOwn(arch) ? process.env.CC || 'cc' : TARGETS[arch].compiler);

async function compile(arch, ...flags) {
  const output = outputFor(arch);
  mkdirSync(join(root, 'dist/helper'), { recursive: true });
  // As with make, the variable may hold arguments too: CC="zig cc".
  const [compiler, ...own] = compilerFor(arch).trim().split(/\s+/);
  const { stderr } = await promisify(execFile)(compiler, [
    ...own,
    ...FLAGS,
    ...flags,
    '-o',
    `${output}.new`,
    ...sources.filter((name) => name.endsWith('.c')),
  ]);
  process.stderr.write(stderr);
  renameSync(`${output}.new`, output);
}

/** Without a compiler the build goes on: the clone backend needs no helper, and `whatif doctor` says what is missing. */
export async function buildHelper() {
  if (process.platform !== 'linux') return;
  const builtAt = statSync(outputFor(process.arch), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (sources.every((source) => statSync(source).mtimeMs < builtAt)) return;
  try {
    // A static program starts faster, but not every distribution installs libc.a.
    await compile(process.arch, '-static').catch(() => compile(process.arch));
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    console.warn(
      'No C compiler was found, so the overlay backend is not built. Install one, then: npm run build',
    );
  }
}

/** A tarball for one's own use may lack an architecture. One that is published may not. */
export async function buildReleaseHelpers() {
  await Promise.all(
    Object.keys(TARGETS).map((arch) =>
      compile(arch, '-static').catch((error) => {
        if (error.code !== 'ENOENT' && !/cannot find -lc\b/.test(error.stderr)) throw error;
        const problem = `there is no static helper for linux-${arch}: ${compilerFor(arch)} or its libc.a is missing. Set CC_${arch}, or on Debian: apt-get install ${TARGETS[arch].packages}`;
        if (process.env.npm_command === 'publish') throw new Error(problem);
        console.warn(`Warning: ${problem}`);
      }),
    ),
  );
}
