// Each way to install whatif, with what proves that it worked.
import assert from 'node:assert/strict';
import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { manifest, root } from '../build/files.js';
import { checkHelpers } from './helpers.js';
import { must } from './stage.js';
import { commandScript, useCommand, useLibrary, useTypes } from './uses.js';

const USE_PTY = "whatif --pty 'test -t 1'";

/**
 * npm picks the packages for another system, and their scripts take themselves to be on it.
 * Nothing of the result can run here.
 */
function installAsIfOn(stage, npm, os, cpu) {
  const preload = join(stage.directory('preload'), 'platform.cjs');
  const properties = JSON.stringify({ platform: { value: os }, arch: { value: cpu } });
  writeFileSync(
    preload,
    `if (process.env.npm_lifecycle_event) Object.defineProperties(process, ${properties});`,
  );
  const env = { ...npm.noCompiler, NODE_OPTIONS: `--require ${preload}` };
  const { project } = npm.locally(npm.tarball, [`--os=${os}`, `--cpu=${cpu}`], env);
  // Had it tried to build, it would have failed, and been left out.
  const binding = join(project, `node_modules/node-pty/prebuilds/${os}-${cpu}/pty.node`);
  assert(existsSync(binding), 'node-pty was not installed');
}

/** Each takes the `Stage` and an `Installer`, and throws if its way does not work. */
export const WAYS = {
  'tarball: no install script, and static helpers that start'(stage, npm) {
    const unpacked = stage.directory('unpacked');
    must(['tar', '-xzf', npm.tarball, '-C', unpacked, '--strip-components=1']);
    const { scripts } = JSON.parse(readFileSync(join(unpacked, 'package.json'), 'utf8'));
    for (const name of ['preinstall', 'install', 'postinstall']) assert(!(name in scripts), name);
    checkHelpers(unpacked);
  },
  'tarball: globally'(stage, npm) {
    const place = npm.globally(npm.tarball);
    useCommand(stage, place, `${USE_PTY}; man whatif | grep -q 'whatif check'`);
  },
  'tarball: locally, with the library and its types'(stage, npm) {
    const place = npm.locally(npm.tarball, ['--omit=optional']);
    useCommand(stage, place);
    useLibrary(stage, place);
    useTypes(place);
  },
  'tarball: on the oldest Node that it claims'(stage, npm) {
    const version = manifest.engines.node.replace('>=', '');
    const fetchNode = [process.execPath, join(root, 'scripts/fetch-node.js')];
    const bin = must([...fetchNode, version, join(stage.directory('node'), version)]).trim();
    const place = npm.locally(npm.tarball, ['--ignore-scripts']);
    symlinkSync(join(bin, 'node'), join(place.bin, 'node'));
    useCommand(stage, place, `test $(node -v) = v${version}`);
    useLibrary(stage, place);
  },
  'tarball: globally, with --ignore-scripts'(stage, npm) {
    useCommand(stage, npm.globally(npm.tarball, ['--ignore-scripts']));
  },
  'tarball: locally, with --ignore-scripts'(stage, npm) {
    useCommand(stage, npm.locally(npm.tarball, ['--ignore-scripts']));
  },
  'tarball: globally, with no compiler'(stage, npm) {
    useCommand(stage, npm.globally(npm.tarball, [], npm.noCompiler));
  },
  'tarball: locally, with no compiler'(stage, npm) {
    useCommand(stage, npm.locally(npm.tarball, [], npm.noCompiler));
  },
  'tarball: for macOS, building nothing'(stage, npm) {
    installAsIfOn(stage, npm, 'darwin', 'arm64');
  },
  'tarball: for Windows, building nothing'(stage, npm) {
    installAsIfOn(stage, npm, 'win32', 'x64');
  },
  'git URL: globally'(stage, npm) {
    useCommand(stage, npm.globally(npm.gitUrl), USE_PTY);
  },
  'git URL: locally'(stage, npm) {
    const place = npm.locally(npm.gitUrl);
    useCommand(stage, place);
    useLibrary(stage, place);
  },
  'git URL: globally, with no compiler and so no helper'(stage, npm) {
    const { bin, installed } = npm.globally(npm.gitUrl, [], npm.noCompiler);
    assert(!existsSync(join(installed, 'dist/helper', `linux-${process.arch}`)));
    stage.asUser(commandScript('--backend clone --unfenced'), bin);
  },
};
