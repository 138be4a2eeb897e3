// node scripts/fetch-node.js VERSION DIRECTORY: installs another Node for the tests, and prints the
// directory that holds it. The Node project publishes no package of its own, so this is
// conda-forge's build or, without micromamba, a third party's copy on npm.
import { spawnSync } from 'node:child_process';
import { join, resolve } from 'node:path';

/** Only the directory may go to stdout. */
const run = (program, words) => spawnSync(program, words, { stdio: ['ignore', 2, 2] });

/** Gives the directory of the program, or undefined without micromamba. */
function installFromConda(version, directory) {
  const flags = ['--quiet', '--yes', '--override-channels', '--channel', 'conda-forge'];
  const words = ['create', ...flags, '--prefix', directory, `nodejs=${version}`];
  const { error } = run('micromamba', words);
  return error?.code === 'ENOENT' ? undefined : join(directory, 'bin');
}

function installFromNpm(version, directory) {
  const name = `node-linux-${process.arch}`;
  console.error(`micromamba is not on the PATH, so Node comes from the npm package ${name}.`);
  const flags = ['--no-save', '--no-bin-links', '--ignore-scripts', '--no-audit', '--no-fund'];
  run('npm', ['install', ...flags, '--prefix', directory, `${name}@${version}`]);
  return join(directory, 'node_modules', name, 'bin');
}

function fail(message, status) {
  console.error(message);
  process.exit(status);
}

const [version = '', place] = process.argv.slice(2);
if (!/^\d+(\.\d+){0,2}$/.test(version) || !place) {
  fail('Give a version and a directory, as in: node scripts/fetch-node.js 20.5.1 /tmp/node', 2);
}
const directory = resolve(place);
const bin = installFromConda(version, directory) ?? installFromNpm(version, directory);
const found = spawnSync(join(bin, 'node'), ['--version'], { encoding: 'utf8' }).stdout?.trim();
if (!`${found}.`.startsWith(`v${version}.`)) {
  fail(`Node ${version} could not be installed. Does it exist, and does its registry answer?`, 1);
}
console.error(`Node ${found}`);
console.log(bin);
