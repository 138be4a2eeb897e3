// npm run test:wine [-- TOPIC...]: packs whatif, installs it in Wine, and runs test/wine/ on it.
//   TOPIC       the name of a file in test/wine/topics/; by default, all
//   --no-pack   tests dist/ as it is, which is quicker while you work
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { manifest, root } from '../build/files.js';
import { buildWindowsHelper, compileForWindows } from '../build/windows-helper.js';
import { boot, driveC, must, SetupError, setUpWine, shutDown } from './setup.js';

const tools = join(driveC, 'tools');
const work = join(driveC, 'work');

function chooseTopics(words) {
  const all = readdirSync(join(root, 'test/wine/topics')).map((name) => basename(name, '.js'));
  const unknown = words.find((word) => !all.includes(word));
  if (unknown) throw new SetupError(`There is no topic ${unknown}. There are: ${all.join(', ')}`);
  return words.length > 0 ? words : all;
}

/** With Linux's npm, which is many times quicker. node-pty is of no use to whatif on Windows. */
function installTarball() {
  must(['npm', 'pack', '--pack-destination', tools], { cwd: root });
  writeFileSync(join(tools, 'package.json'), '{}');
  const flags = ['--omit=optional', '--ignore-scripts', '--no-audit', '--no-fund'];
  const tarball = `./${manifest.name}-${manifest.version}.tgz`;
  must(['npm', 'install', '--prefix', tools, '--prefer-offline', ...flags, tarball], {
    cwd: tools,
  });
}

async function linkCheckout() {
  await buildWindowsHelper();
  mkdirSync(join(tools, 'node_modules/whatif'), { recursive: true });
  for (const name of ['dist', 'node_modules', 'package.json'])
    symlinkSync(join(root, name), join(tools, 'node_modules/whatif', name));
}

async function main(words) {
  const topics = chooseTopics(words.filter((word) => word !== '--no-pack'));
  console.log('Setting up Wine and Node for Windows');
  setUpWine();
  shutDown();
  for (const directory of [tools, work]) {
    rmSync(directory, { recursive: true, force: true });
    mkdirSync(directory);
  }
  console.log('Installing whatif');
  if (words.includes('--no-pack')) await linkCheckout();
  else installTarball();
  await compileForWindows([join(root, 'test/wine/hold.c')], join(tools, 'hold.exe'));

  boot();
  try {
    const env = { ...process.env, WINE_TOPICS: topics.join(' ') };
    const runner = [join(root, 'scripts/test.js'), join(root, 'test/wine/all.js')];
    return spawnSync(process.execPath, runner, { env, stdio: 'inherit' }).status ?? 1;
  } finally {
    shutDown();
  }
}

try {
  process.exitCode = await main(process.argv.slice(2));
} catch (error) {
  if (!(error instanceof SetupError)) throw error;
  console.error(error.message);
  process.exitCode = 2;
}
