import { chmodSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

export const root = fileURLToPath(new URL('../..', import.meta.url));
const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

const common = { absWorkingDir: root, platform: 'node', target: 'node20', logLevel: 'warning' };
const constants = (pathToDist) => ({ VERSION: JSON.stringify(version), PATH_TO_DIST: JSON.stringify(pathToDist) });

/** One CommonJS file, since Node starts its ES module loader for anything else. Packages load when they are used. */
export async function buildCommand() {
  await build({
    ...common,
    entryPoints: ['src/cli/main.ts'],
    outfile: 'dist/whatif.cjs',
    bundle: true,
    format: 'cjs',
    packages: 'external',
    minifySyntax: true,
    minifyWhitespace: true,
    lineLimit: 160,
    define: { ...constants('.'), 'import.meta.url': 'MODULE_URL' },
    banner: { js: "#!/usr/bin/env node\n'use strict';const MODULE_URL = require('node:url').pathToFileURL(__filename).href;" },
  });
  chmodSync(join(root, 'dist/whatif.cjs'), 0o755);
}

export async function buildModules() {
  rmSync(join(root, '.build'), { recursive: true, force: true });
  const sources = readdirSync(join(root, 'src'), { recursive: true }).filter((name) => name.endsWith('.ts'));
  await build({ ...common, entryPoints: sources.map((name) => join('src', name)), outdir: '.build', outbase: 'src', format: 'esm', define: constants('../../dist/') });
}
