// npm's "prepare" step: after `npm ci`, before packing, and when whatif is installed from a git URL.
import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { manifest, root } from './build/files.js';

const { env } = process;
const isGlobal = env.npm_config_global === 'true' || env.npm_config_location === 'global';
const run = (words, options) => execFileSync(process.execPath, words, { cwd: root, stdio: 'inherit', ...options });

/** A global install gives this checkout no devDependencies, so they are installed here. */
function installBuildTools() {
  const local = ['--global=false', '--location=project', `--prefix=${root}`];
  run([env.npm_execpath, 'ci', ...local, '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
}

/**
 * For a git URL, npm runs a second `npm install` in a temporary clone. That one inherits --global, and so links the clone
 * into the global folder, where the first npm then unpacks through the link and deletes the result along with the clone.
 */
function unlinkClone() {
  const place = join(env.npm_config_global_prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', manifest.name);
  if (!lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink() || !existsSync(place) || realpathSync(place) !== realpathSync(root)) return;
  unlinkSync(place);
  mkdirSync(place);
}

// The second npm has this variable. The first then runs this script again, to pack the clone.
const isInnerInstall = env._PACOTE_NO_PREPARE_ !== undefined;
const isPackingClone = !isInnerInstall && /[\\/]git-clone[^\\/]*[\\/]?$/.test(root);

if (!(isGlobal && isInnerInstall)) {
  if (!['esbuild', 'typescript'].every((name) => existsSync(join(root, 'node_modules', name)))) installBuildTools();
  run(['scripts/build.js']);
  if (isGlobal && isPackingClone) unlinkClone();
}
