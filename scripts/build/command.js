// The command: dist/whatif.cjs (src/cli/launcher.ts), the program that it loads, and V8's code cache for that.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import { root, writeDist } from './files.js';
import { bundle } from './javascript.js';

const launcher = join(root, 'dist/whatif.cjs');

/** CommonJS, since Node starts its ES module loader for anything else. Packages load when they are used. */
export async function buildCommand() {
  const { outputFiles } = await build({
    ...bundle,
    entryPoints: ['src/cli/main.ts'],
    minify: true,
    lineLimit: 160,
    banner: { js: "(function (module, require, __dirname, importPackage) {'use strict';" },
    footer: { js: '})' },
  });
  // The launcher reads it as Latin-1, which is faster.
  const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const program = outputFiles[0].text
    .replace(/(?<![\w.$])import\(/g, 'importPackage(')
    .replace(/[^\0-\x7f]/g, escape);
  writeDist('program.cjs', program);

  const define = {
    PROGRAM_HASH: JSON.stringify(createHash('sha256').update(program).digest('hex').slice(0, 16)),
  };
  const built = await build({
    ...bundle,
    entryPoints: ['src/cli/launcher.ts'],
    define,
    banner: { js: '#!/usr/bin/env node' },
  });
  writeDist('whatif.cjs', built.outputFiles[0].text, 0o755);
}

/** Runs the command once, in a scratch directory, and takes the cache that it leaves. Without one it is only slower. */
export function buildCodeCache() {
  rmSync(join(root, 'dist/cache'), { recursive: true, force: true });
  const scratch = mkdtempSync(join(tmpdir(), 'whatif-build-'));
  try {
    mkdirSync(join(scratch, 'project'));
    const env = { PATH: process.env.PATH, HOME: scratch, WHATIF_HOME: join(scratch, 'store') };
    const { status } = spawnSync(process.execPath, [launcher, '-y', 'true'], {
      cwd: join(scratch, 'project'),
      env,
      stdio: 'ignore',
      detached: true,
      timeout: 30_000,
    });
    if (status !== 0) return;
    const left = join(scratch, 'store/cache');
    for (const name of existsSync(left) ? readdirSync(left) : [])
      writeDist(`cache/${name}`, readFileSync(join(left, name)));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
