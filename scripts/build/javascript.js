// Compiles src/ with esbuild. The command has a file of its own.
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { manifest, root, writeDist } from './files.js';

const common = { absWorkingDir: root, platform: 'node', target: 'node20', logLevel: 'warning' };
const VERSION = JSON.stringify(manifest.version);

/** For one CommonJS file in dist/. Packages stay outside it. */
export const bundle = {
  ...common,
  bundle: true,
  write: false,
  format: 'cjs',
  packages: 'external',
  define: { VERSION, DIST: '__dirname' },
};

/** One file serves `import` and `require`, so there is only one WhatifError. Unminified, it lists its exports for `import`. */
export async function buildLibrary() {
  const { outputFiles } = await build({ ...bundle, entryPoints: ['src/index.ts'] });
  writeDist('index.cjs', outputFiles[0].text);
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
