// Compiles src/ with esbuild. The command has a file of its own.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { manifest, root, writeDist } from './files.js';

const common = { absWorkingDir: root, platform: 'node', target: 'node20', logLevel: 'warning' };
const VERSION = JSON.stringify(manifest.version);

/**
 * For one CommonJS file in dist/. Dependencies stay outside it, and load when their job comes up.
 * valibot is needed at every start, so it is a devDependency: the part that is used gets bundled.
 */
export const bundle = {
  ...common,
  bundle: true,
  write: false,
  format: 'cjs',
  external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }),
  define: { VERSION, DIST: '__dirname' },
};

/** The programs and threads that whatif starts with Node, whether it is the command or the library. */
const PROGRAMS = {
  'hook.cjs': 'src/cli/hook.ts',
  'watchdog.cjs': 'src/backends/fence/watchdog.ts',
  'starter.cjs': 'src/backends/fence/windows/starter.ts',
  'sqlite.cjs': 'src/explain/sqlite/worker/main.ts',
};

async function buildFile(name, entry) {
  const { outputFiles } = await build({ ...bundle, entryPoints: [entry] });
  writeDist(name, outputFiles[0].text);
}

/** One file serves `import` and `require`, so there is only one WhatifError. Unminified, it lists its exports for `import`. */
export async function buildLibrary() {
  const files = Object.entries({ 'index.cjs': 'src/index.ts', ...PROGRAMS });
  await Promise.all(files.map(([name, entry]) => buildFile(name, entry)));
  writeDist('valibot.LICENSE', readFileSync(join(root, 'node_modules/valibot/LICENSE.md')));
}

export async function buildModules() {
  rmSync(join(root, '.build'), { recursive: true, force: true });
  const sources = readdirSync(join(root, 'src'), { recursive: true }).filter((name) =>
    name.endsWith('.ts'),
  );
  await build({
    ...common,
    entryPoints: sources.map((name) => join('src', name)),
    outdir: '.build',
    outbase: 'src',
    format: 'esm',
    define: { VERSION, DIST: JSON.stringify(join(root, 'dist')) },
  });
}

/** The exports of a source file, for use in the build. */
export async function importSource(entry) {
  const { outputFiles } = await build({
    ...common,
    entryPoints: [entry],
    bundle: true,
    write: false,
    format: 'esm',
  });
  return import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
}
