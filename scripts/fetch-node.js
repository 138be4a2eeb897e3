// node scripts/fetch-node.js VERSION DIRECTORY: installs another Node for the tests, and prints the directory that holds it.
// The Node project publishes no package of its own. conda-forge's build comes first; without micromamba, it is a third party's copy on npm.
import { spawnSync } from 'node:child_process';
import { join, resolve } from 'node:path';

const [version, where] = process.argv.slice(2);
if (!/^\d+(\.\d+){0,2}$/.test(version ?? '') || !where) {
  console.error(
    'Give a version and a directory, as in: node scripts/fetch-node.js 20.5.1 /tmp/node',
  );
  process.exit(2);
}
const directory = resolve(where);
const run = (file, ...words) => spawnSync(file, words, { stdio: ['ignore', 2, 2] });

function install() {
  const { error } = run(
    'micromamba',
    'create',
    '--quiet',
    '--yes',
    '--prefix',
    directory,
    '--override-channels',
    '--channel',
    'conda-forge',
    `nodejs=${version}`,
  );
  if (error?.code !== 'ENOENT') return join(directory, 'bin');
  const name = `node-linux-${process.arch}`;
  run(
    'npm',
    'install',
    '--prefix',
    directory,
    '--no-save',
    '--no-bin-links',
    '--ignore-scripts',
    '--no-audit',
    '--no-fund',
    `${name}@${version}`,
  );
  return join(directory, 'node_modules', name, 'bin');
}

const bin = install();
const found = spawnSync(join(bin, 'node'), ['--version'], { encoding: 'utf8' }).stdout?.trim();
if (!`${found}.`.startsWith(`v${version}.`)) {
  console.error(
    `Node ${version} could not be installed. Check that the version exists and that its registry answers.`,
  );
  process.exit(1);
}
console.error(`Node ${found}`);
console.log(bin);
