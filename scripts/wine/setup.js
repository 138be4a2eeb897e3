// Makes a Windows to test on: a Wine prefix and conda-forge's Node for Windows, kept in a cache.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { windowsCompiler } from '../build/windows-helper.js';

/** The oldest that whatif supports. */
const NODE_VERSION = 20;

export const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'whatif-wine');
const prefix = join(cache, 'prefix');
export const driveC = join(prefix, 'drive_c');

/** All of it: Wine hands its environment on, and a Unix SHELL or TMPDIR means nothing there. */
export const wineEnvironment = {
  PATH: process.env.PATH,
  HOME: cache,
  LANG: 'C.UTF-8',
  WINEPREFIX: prefix,
  WINEPATH: 'C:\\node',
  WINEDEBUG: '-all',
  // Otherwise Wine offers to download .NET and a browser engine.
  WINEDLLOVERRIDES: 'mscoree,mshtml=',
};

/** Something that the person who runs this has to put right. */
export class SetupError extends Error {}

export function must([program, ...words], options = {}) {
  const { status, stdout, stderr, error } = spawnSync(program, words, {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
  });
  if (status !== 0)
    throw new SetupError(`${program} ${words.join(' ')} failed:\n${error ?? stdout + stderr}`);
  return stdout;
}

// Wine's services would hold a pipe open for as long as they run.
export const mustInWine = (words) => must(words, { env: wineEnvironment, stdio: 'ignore' });

const isInstalled = (program) => !spawnSync(program, ['--version'], { stdio: 'ignore' }).error;

const nodeDirectory = join(driveC, 'node');
const nodeIsThere = join(nodeDirectory, `ready-${NODE_VERSION}`);

function checkPrograms() {
  const advice = [];
  if (!isInstalled('wine') || !isInstalled('wineserver'))
    advice.push('Wine is missing. On Debian: apt-get install wine wine64');
  if (!isInstalled(windowsCompiler[0]))
    advice.push('mingw-w64 is missing. On Debian: apt-get install gcc-mingw-w64-x86-64-win32');
  if (!existsSync(nodeIsThere) && !isInstalled('micromamba'))
    advice.push(
      "micromamba is missing. It fetches conda-forge's Node for Windows. " +
        'Install it as the Mamba project describes, and put it on the PATH.',
    );
  if (advice.length > 0) throw new SetupError(advice.join('\n'));
}

function makePrefix() {
  const ready = join(prefix, 'ready');
  if (existsSync(ready)) return;
  mkdirSync(cache, { recursive: true });
  mustInWine(['wine', 'wineboot', '--init']);
  // Node refuses to start on Wine's default, Windows 7.
  mustInWine(['wine', 'winecfg', '-v', 'win10']);
  // The setting is written out when the server ends.
  mustInWine(['wineserver', '--wait']);
  writeFileSync(ready, '');
}

function fetchNode() {
  if (existsSync(nodeIsThere)) return;
  rmSync(nodeDirectory, { recursive: true, force: true });
  const where = ['--prefix', nodeDirectory, '--platform', 'win-64', '--channel', 'conda-forge'];
  must(['micromamba', 'create', '--yes', '--quiet', ...where, `nodejs=${NODE_VERSION}`]);
  writeFileSync(nodeIsThere, '');
}

export function setUpWine() {
  if (process.platform !== 'linux' || process.arch !== 'x64')
    throw new SetupError('The tests under Wine need Linux on x86-64.');
  checkPrograms();
  makePrefix();
  fetchNode();
}

/** Ends every process of this prefix, as switching the machine off would. */
export function shutDown() {
  // It fails if no server runs.
  spawnSync('wineserver', ['--kill'], { env: wineEnvironment, stdio: 'ignore' });
  mustInWine(['wineserver', '--wait']);
}

/** The server is told to stay, or Wine would start its services anew for each command. */
export function boot() {
  mustInWine(['wineserver', '--persistent']);
  mustInWine(['wine', 'cmd', '/c', 'exit']);
}
