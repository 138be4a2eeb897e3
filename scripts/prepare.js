// Builds for npm: after `npm ci`, before packing, and when whatif is installed from a git URL.
// Arguments go to build.js.
//
// For a git URL, npm clones the repository, runs an inner `npm install` there, and packs the clone.
// Under --global the inner one is global too. So it gives the clone no devDependencies, and
// replaces the half-made installation with a link to the clone, which is about to be deleted. Both
// are set right here.
import { execFileSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  realpathSync,
  rmSync,
  unlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { manifest, root } from './build/files.js';

const { env } = process;
const isGlobal = env.npm_config_global === 'true' || env.npm_config_location === 'global';
const isInnerInstall = env._PACOTE_NO_PREPARE_ !== undefined;
const isTemporaryClone = /[\\/]git-clone[^\\/]*[\\/]?$/.test(root);

const node = (...words) => execFileSync(process.execPath, words, { cwd: root, stdio: 'inherit' });

const installIn = (directory, ...flags) =>
  node(
    env.npm_execpath,
    'ci',
    '--global=false',
    '--location=project',
    `--prefix=${directory}`,
    '--dry-run=false',
    '--ignore-scripts',
    '--no-audit',
    '--no-fund',
    ...flags,
  );

/**
 * Puts back the directory that npm is about to unpack into, with the dependencies that it believes
 * to be there.
 */
function restoreInstallation() {
  const place = join(
    env.npm_config_global_prefix,
    process.platform === 'win32' ? '' : 'lib',
    'node_modules',
    manifest.name,
  );
  if (
    !existsSync(place) ||
    !lstatSync(place).isSymbolicLink() ||
    realpathSync(place) !== realpathSync(root)
  )
    return;
  unlinkSync(place);
  mkdirSync(place);
  const files = ['package.json', 'package-lock.json'];
  for (const name of files) copyFileSync(join(root, name), join(place, name));
  installIn(place, '--omit=dev');
  for (const name of files) rmSync(join(place, name));
}

// npm runs this once more when it packs the clone.
if (!isInnerInstall) {
  if (!['esbuild', 'typescript'].every((name) => existsSync(join(root, 'node_modules', name))))
    installIn(root, '--include=dev', '--include=optional');
  node('scripts/build.js', ...process.argv.slice(2));
  if (isGlobal && isTemporaryClone) restoreInstallation();
}
