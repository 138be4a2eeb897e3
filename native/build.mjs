// Compiles the helper, with nothing but Node and a C compiler. The package ships this file, so that
// an installation without a helper for its machine can get one: node native/build.mjs
import { execFile } from 'node:child_process';
import { chmodSync, mkdirSync, readdirSync, realpathSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const thisFile = fileURLToPath(import.meta.url);
const native = dirname(thisFile);

export const LANGUAGE_FLAGS = ['-std=gnu11', '-D_GNU_SOURCE', '-pthread', '-Wall', '-Wextra'];

/** The helper's .c and .h files. native/windows/ and native/addon/ have builds of their own. */
export const sources = readdirSync(native, { recursive: true })
  .filter((name) => /\.[ch]$/.test(name) && !/^(windows|addon)/.test(name))
  .map((name) => join(native, name));

export const helperPath = (arch) => join(native, '../dist/helper', `linux-${arch}`);

/** As with make, `compiler` may hold arguments too: CC="zig cc". The output appears in one step. */
async function compileFiles(compiler, files, output, flags) {
  const [program, ...ownFlags] = compiler.trim().split(/\s+/);
  const draft = `${output}.new`;
  mkdirSync(dirname(output), { recursive: true });
  const words = [...ownFlags, ...LANGUAGE_FLAGS, ...flags, '-o', draft, ...files];
  const { stderr } = await promisify(execFile)(program, words);
  process.stderr.write(stderr);
  chmodSync(draft, 0o755);
  renameSync(draft, output);
}

export const RELEASE_FLAGS = ['-O2', '-s'];

export function compile(compiler, output, flags) {
  const files = sources.filter((name) => name.endsWith('.c'));
  return compileFiles(compiler, files, output, flags);
}

/** Only for x86-64. With no C library, it loads into any Node. */
export function compileAddon(compiler) {
  const files = [join(native, 'addon/reset-signals.c')];
  const flags = [...RELEASE_FLAGS, '-shared', '-fPIC', '-nostdlib', '-fno-stack-protector'];
  return compileFiles(compiler, files, join(native, '../dist/addon/linux-x64.node'), flags);
}

export async function compileForThisMachine(compiler, extraFlags = []) {
  const output = helperPath(process.arch);
  const flags = [...RELEASE_FLAGS, ...extraFlags];
  // A static program starts faster, but not every distribution installs libc.a.
  await compile(compiler, output, [...flags, '-static']).catch(() =>
    compile(compiler, output, flags),
  );
  if (process.arch === 'x64') await compileAddon(compiler);
}

async function main() {
  const compiler = process.env.CC || 'cc';
  process.umask(0o022);
  try {
    await compileForThisMachine(compiler);
    console.log(`Built ${helperPath(process.arch)}`);
  } catch (error) {
    const isCompilerMissing = error.code === 'ENOENT' && error.syscall?.startsWith('spawn');
    console.error(isCompilerMissing ? `There is no C compiler "${compiler}".` : error.message);
    if (/permission denied/i.test(error.message))
      console.error('Run this as the user who installed whatif, or with sudo.');
    process.exitCode = 1;
  }
}

if (process.argv[1] && realpathSync(process.argv[1]) === thisFile) await main();
