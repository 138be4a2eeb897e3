// Builds dist/helper/linux-ARCH, for this machine or for a release. native/build.mjs compiles.
import { statSync } from 'node:fs';
import {
  compile,
  compileAddon,
  compileForThisMachine,
  helperPath,
  RELEASE_FLAGS,
  sources,
} from '../../native/build.mjs';

const STRICT_FLAGS = process.env.CI ? ['-Werror'] : [];

/** What the package ships, with each one's cross-compiler and the Debian packages that hold it. */
const TARGETS = {
  x64: { compiler: 'x86_64-linux-gnu-gcc', packages: 'gcc-x86-64-linux-gnu libc6-dev-amd64-cross' },
  arm64: {
    compiler: 'aarch64-linux-gnu-gcc',
    packages: 'gcc-aarch64-linux-gnu libc6-dev-arm64-cross',
  },
};

function compilerFor(arch) {
  const isOwn = process.platform === 'linux' && arch === process.arch;
  const usual = isOwn ? process.env.CC || 'cc' : TARGETS[arch].compiler;
  return process.env[`CC_${arch}`] || usual;
}

/**
 * Without a compiler the build goes on: the clone backend needs no helper, and `whatif doctor` says
 * what is missing.
 */
export async function buildHelper() {
  if (process.platform !== 'linux') return;
  const builtAt = statSync(helperPath(process.arch), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (sources.every((source) => statSync(source).mtimeMs < builtAt)) return;
  try {
    await compileForThisMachine(compilerFor(process.arch), STRICT_FLAGS);
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    console.warn(
      'No C compiler was found, so the overlay backend is not built. Install one, then: npm run build',
    );
  }
}

/** A tarball for one's own use may lack an architecture. One that is published may not. */
async function buildReleaseHelper(arch) {
  const compiler = compilerFor(arch);
  try {
    await compile(compiler, helperPath(arch), [...RELEASE_FLAGS, ...STRICT_FLAGS, '-static']);
    if (arch === 'x64') await compileAddon(compiler);
  } catch (error) {
    if (error.code !== 'ENOENT' && !/cannot find -lc\b/.test(error.stderr)) throw error;
    const problem =
      `there is no static helper for linux-${arch}: ${compiler} or its libc.a is missing. ` +
      `Set CC_${arch}, or on Debian: apt-get install ${TARGETS[arch].packages}`;
    if (process.env.npm_command === 'publish') throw new Error(problem);
    console.warn(`Warning: ${problem}`);
  }
}

export async function buildReleaseHelpers() {
  await Promise.all(Object.keys(TARGETS).map(buildReleaseHelper));
}
