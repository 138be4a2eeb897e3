// Builds the command: the launcher dist/whatif.cjs, the program that it loads, and V8's code cache
// for that program. Both files are CommonJS, since Node starts its ES module loader for all else.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import tmp from 'tmp';
import { root, writeDist } from './files.js';
import { bundle } from './javascript.js';
import { bundleParts } from './parts.js';

const launcher = join(root, 'dist/whatif.cjs');

/** The cache holds the functions that these run. */
const WARM_UPS = [
  ['-y', 'true'],
  ['-y', 'echo new > file'],
  ['-y', 'echo more >> file'],
  ['--dry-run', '--json', '--backend', 'clone', 'echo more >> file'],
];

export async function buildCommand() {
  const { program, ranges } = await bundleParts();
  writeDist('program.cjs', program);

  // The hash ties a code cache to this very program.
  const hash = createHash('sha256').update(program).digest('hex').slice(0, 16);
  const built = await build({
    ...bundle,
    entryPoints: ['src/cli/launcher.ts'],
    define: { PROGRAM_HASH: JSON.stringify(hash), PARTS: JSON.stringify(ranges) },
    banner: { js: '#!/usr/bin/env node' },
  });
  writeDist('whatif.cjs', built.outputFiles[0].text, 0o755);
}

/**
 * Runs the command in a scratch directory, and takes the cache that it leaves. Where it
 * cannot run there is none, and the first start is slower.
 */
export function buildCodeCache() {
  rmSync(join(root, 'dist/cache'), { recursive: true, force: true });
  const scratch = tmp.dirSync({ prefix: 'whatif-build' }).name;
  try {
    mkdirSync(join(scratch, 'project'));
    const env = { PATH: process.env.PATH, HOME: scratch, WHATIF_HOME: join(scratch, 'store') };
    const options = {
      cwd: join(scratch, 'project'),
      env,
      stdio: 'ignore',
      // Without the build's terminal, it can ask nothing.
      detached: true,
      timeout: 30_000,
    };
    for (const words of WARM_UPS) spawnSync(process.execPath, [launcher, ...words], options);
    const cache = join(scratch, 'store/cache');
    if (!existsSync(cache)) return;
    for (const name of readdirSync(cache))
      writeDist(`cache/${name}`, readFileSync(join(cache, name)));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
