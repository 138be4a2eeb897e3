import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

export const root = fileURLToPath(new URL('../..', import.meta.url));
const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

export const common = { absWorkingDir: root, platform: 'node', target: 'node20', logLevel: 'warning' };
export const constants = (pathToDist) => ({ VERSION: JSON.stringify(version), PATH_TO_DIST: JSON.stringify(pathToDist) });

export async function buildModules() {
  rmSync(join(root, '.build'), { recursive: true, force: true });
  const sources = readdirSync(join(root, 'src'), { recursive: true }).filter((name) => name.endsWith('.ts'));
  await build({ ...common, entryPoints: sources.map((name) => join('src', name)), outdir: '.build', outbase: 'src', format: 'esm', define: constants('../../dist/') });
}
