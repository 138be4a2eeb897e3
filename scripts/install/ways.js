// Each way to install whatif, with what proves that it worked.
import assert from 'node:assert/strict';
import {
  existsSync,
  readdirSync,
  readFileSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { manifest, root } from '../build/files.js';
import { must } from './stage.js';

/** Run, review, commit and undo, and each subcommand that loads a package. */
const mainJob = (flags) => `
  echo old > a
  box=$(whatif -n ${flags} 'echo new > a; echo > b' | tail -n 1)
  test "$(cat a)" = old && test ! -e b || exit 1
  test "$(whatif summary "$box" --ignore '*.log')" = "$(printf '%s\\n' "$PWD/a (modified)" "$PWD/b (added)")"
  whatif diff "$box" | grep -qx +new
  whatif export "$box" --format tar -o ../layer.tar
  whatif review "$box" 2>&1 | grep -q whatif
  whatif commit "$box"
  test "$(cat a)" = new
  whatif undo
  test "$(cat a)" = old && test ! -e b || exit 1
  whatif check ${flags} --allow b touch b
  whatif --dry-run --watch ${flags} touch c`;

const LIBRARY_JOB = `
  const { stdout, changes, sandbox } = await run('sh', ['-c', 'echo hi; echo > made'], { backend: 'overlay' });
  await sandbox.commit();
  if (stdout !== 'hi\\n' || changes.length !== 1) throw new WhatifError('FAILED', 'wrong result');`;

const ELF_MACHINES = { x64: 62, arm64: 183 };
const EMULATORS = { x64: 'qemu-x86_64', arm64: 'qemu-aarch64' };
const PT_INTERP = 3;

function checkStatic(file, arch) {
  const elf = readFileSync(file);
  assert.equal(elf.readUInt16LE(18), ELF_MACHINES[arch], `${file} is not for ${arch}`);
  const segments = Array.from({ length: elf.readUInt16LE(56) }, (_, index) =>
    elf.readUInt32LE(Number(elf.readBigUInt64LE(32)) + index * elf.readUInt16LE(54)),
  );
  assert(!segments.includes(PT_INTERP), `${file} needs a dynamic loader`);
}

const once = (make) => {
  let made;
  return () => (made ??= make());
};

export function waysOn(stage) {
  const npm = (words, options) =>
    must(['npm', ...words, '--no-audit', '--no-fund', '--prefer-offline'], options);
  const repository = once(() => stage.repository());
  const gitUrl = () => `git+${pathToFileURL(repository())}`;
  const noCompiler = once(() => ({ PATH: stage.pathWithoutCompiler() }));
  const tarball = once(() => {
    const clone = stage.directory('clone');
    must(['git', 'clone', '-q', repository(), clone]);
    npm(['pack', '--pack-destination', stage.top], { cwd: clone });
    return join(stage.top, `${manifest.name}-${manifest.version}.tgz`);
  });

  function globally(source, flags = [], env = {}) {
    const prefix = stage.directory('prefix');
    npm(['install', '--global', '--prefix', prefix, ...flags, source], { cwd: stage.top, env });
    const installed = join(prefix, 'lib/node_modules', manifest.name);
    assert.equal(realpathSync(installed), installed, 'it is only a link');
    return { bin: join(prefix, 'bin'), installed };
  }

  function locally(source, flags = [], env = {}) {
    const project = stage.directory('project');
    writeFileSync(join(project, 'package.json'), '{ "private": true }');
    npm(['install', ...flags, source], { cwd: project, env });
    return {
      bin: join(project, 'node_modules/.bin'),
      installed: join(project, 'node_modules', manifest.name),
      project,
    };
  }

  const useCommand = ({ bin }, more = '') =>
    stage.asUser(`${mainJob('--backend overlay')}\n${more}`, bin);

  function useLibrary({ bin, project }) {
    writeFileSync(
      join(project, 'use.mjs'),
      `import { run, WhatifError } from 'whatif';${LIBRARY_JOB}`,
    );
    writeFileSync(
      join(project, 'use.cjs'),
      `const { run, WhatifError } = require('whatif'); (async () => {${LIBRARY_JOB}})();`,
    );
    stage.asUser(`node ${project}/use.mjs; rm made; node ${project}/use.cjs; rm made`, bin);
  }

  function useTypes({ project }) {
    const source = `import { run, type Change } from 'whatif';
      export async function use(): Promise<Change[]> {
        await using result = await run('true', { timeout: 5 });
        // @ts-expect-error There is no such option.
        await result.sandbox.commit({ path: 'a' });
        return result.changes;
      }`;
    for (const name of ['use.mts', 'use.cts']) writeFileSync(join(project, name), source);
    const flags = [
      '--noEmit',
      '--strict',
      '--module',
      'node16',
      '--target',
      'es2022',
      '--lib',
      'es2022',
      '--types',
      'node',
      '--typeRoots',
      join(root, 'node_modules/@types'),
    ];
    must(
      [
        process.execPath,
        join(root, 'node_modules/typescript/bin/tsc'),
        ...flags,
        'use.mts',
        'use.cts',
      ],
      { cwd: project },
    );
  }

  /** npm picks packages for that system, and their scripts take themselves to be on it. Nothing of it can run here. */
  function pretend(os, cpu) {
    const disguise = join(stage.directory('disguise'), 'platform.cjs');
    writeFileSync(
      disguise,
      `if (process.env.npm_lifecycle_event) Object.defineProperties(process, { platform: { value: '${os}' }, arch: { value: '${cpu}' } });`,
    );
    const { project } = locally(tarball(), [`--os=${os}`, `--cpu=${cpu}`], {
      ...noCompiler(),
      NODE_OPTIONS: `--require ${disguise}`,
    });
    // Had it tried to build, it would have failed, and been left out.
    assert(
      existsSync(join(project, `node_modules/node-pty/prebuilds/${os}-${cpu}/pty.node`)),
      'node-pty was not installed',
    );
  }

  return {
    'tarball: static helpers for x64 and arm64, and each starts'() {
      const unpacked = stage.directory('unpacked');
      must(['tar', '-xzf', tarball(), '-C', unpacked, '--strip-components=1']);
      assert.deepEqual(readdirSync(join(unpacked, 'dist/helper')).sort(), [
        'linux-arm64',
        'linux-x64',
      ]);
      const { scripts } = JSON.parse(readFileSync(join(unpacked, 'package.json'), 'utf8'));
      assert.deepEqual(
        Object.keys(scripts).filter((name) => name.endsWith('install') && !name.includes(':')),
        [],
      );
      for (const arch of Object.keys(ELF_MACHINES)) {
        const helper = join(unpacked, 'dist/helper', `linux-${arch}`);
        checkStatic(helper, arch);
        // One request in the format of native/common/wire.h: a list of one operation, with two fields.
        const body = Buffer.from(['2', 'stat', join(unpacked, 'package.json'), ''].join('\0'));
        const input = Buffer.concat([Buffer.from(Uint32Array.of(body.length).buffer), body]);
        const answer = must(
          [...(arch === process.arch ? [] : [EMULATORS[arch]]), helper, 'files'],
          { input, stdio: 'pipe' },
        );
        const [, , , , size] = JSON.parse(answer.split('\n')[0]);
        assert.equal(size, readFileSync(join(unpacked, 'package.json')).length);
      }
    },
    'tarball: globally'() {
      useCommand(
        globally(tarball()),
        "whatif --pty 'test -t 1'; man whatif | grep -q 'whatif check'",
      );
    },
    'tarball: locally, with the library and its types'() {
      const place = locally(tarball(), ['--omit=optional']);
      useCommand(place);
      useLibrary(place);
      useTypes(place);
    },
    'tarball: on the oldest Node that it claims'() {
      const version = manifest.engines.node.replace('>=', '');
      const bin = must([
        process.execPath,
        join(root, 'scripts/fetch-node.js'),
        version,
        join(stage.directory('node'), version),
      ]).trim();
      const place = locally(tarball(), ['--ignore-scripts']);
      symlinkSync(join(bin, 'node'), join(place.bin, 'node'));
      useCommand(place, `test $(node -v) = v${version}`);
      useLibrary(place);
    },
    'tarball: globally, with --ignore-scripts': () =>
      useCommand(globally(tarball(), ['--ignore-scripts'])),
    'tarball: locally, with --ignore-scripts': () =>
      useCommand(locally(tarball(), ['--ignore-scripts'])),
    'tarball: globally, with no compiler': () => useCommand(globally(tarball(), [], noCompiler())),
    'tarball: locally, with no compiler': () => useCommand(locally(tarball(), [], noCompiler())),
    'tarball: for macOS, building nothing': () => pretend('darwin', 'arm64'),
    'tarball: for Windows, building nothing': () => pretend('win32', 'x64'),
    'git URL: globally': () => useCommand(globally(gitUrl()), "whatif --pty 'test -t 1'"),
    'git URL: locally'() {
      const place = locally(gitUrl());
      useCommand(place);
      useLibrary(place);
    },
    'git URL: globally, with no compiler and so no helper'() {
      const { bin, installed } = globally(gitUrl(), [], noCompiler());
      assert(!existsSync(join(installed, 'dist/helper', `linux-${process.arch}`)));
      stage.asUser(mainJob('--backend clone --unfenced'), bin);
    },
  };
}
