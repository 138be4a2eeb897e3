// The command: dist/whatif.cjs (src/cli/launcher.ts), the program that it loads, and V8's code cache for that.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import { common, constants, root } from './javascript.js';

const launcher = join(root, 'dist/whatif.cjs');

/** CommonJS, since Node starts its ES module loader for anything else. Packages load when they are used. */
export async function buildCommand() {
  const bundle = { ...common, bundle: true, format: 'cjs', packages: 'external' };
  const { outputFiles } = await build({
    ...bundle,
    entryPoints: ['src/cli/main.ts'],
    write: false,
    minifySyntax: true,
    minifyWhitespace: true,
    lineLimit: 160,
    define: { ...constants('.'), 'import.meta.url': 'MODULE_URL' },
    banner: { js: "(function (module, require, __filename, importPackage) {'use strict';const MODULE_URL = require('node:url').pathToFileURL(__filename).href;" },
    footer: { js: '})' },
  });
  // The launcher reads it as Latin-1, which is faster.
  const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const program = outputFiles[0].text.replace(/(?<![\w.$])import\(/g, 'importPackage(').replace(/[^\0-\x7f]/g, escape);
  mkdirSync(join(root, 'dist'), { recursive: true });
  writeFileSync(join(root, 'dist/program.cjs'), program);

  const define = { PROGRAM_HASH: JSON.stringify(createHash('sha256').update(program).digest('hex').slice(0, 16)) };
  await build({ ...bundle, entryPoints: ['src/cli/launcher.ts'], outfile: launcher, define, banner: { js: '#!/usr/bin/env node' } });
  chmodSync(launcher, 0o755);
}

/** Runs the command once, in a scratch directory, and takes the cache that it leaves. Without one it is only slower. */
export function buildCodeCache() {
  const cache = join(root, 'dist/cache');
  rmSync(cache, { recursive: true, force: true });
  const scratch = mkdtempSync(join(tmpdir(), 'whatif-build-'));
  try {
    mkdirSync(join(scratch, 'project'));
    writeFileSync(join(scratch, 'project/old'), '');
    const env = { PATH: process.env.PATH, HOME: scratch, WHATIF_HOME: join(scratch, 'store') };
    const { status } = spawnSync(process.execPath, [launcher, '-y', 'echo >> old; echo > new'], { cwd: join(scratch, 'project'), env, stdio: 'ignore', detached: true, timeout: 30_000 });
    if (status !== 0) return;
    mkdirSync(cache);
    for (const name of readdirSync(join(scratch, 'store/cache'))) writeFileSync(join(cache, name), readFileSync(join(scratch, 'store/cache', name)));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
