// A scratch directory outside the checkout, in which npm installs whatif and an ordinary user runs it.
import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { root } from '../build/files.js';

const USER = 4242;
const isRoot = process.getuid() === 0;
const COMPILER = /(^|-)(cc|c89|c99|cpp|gcc|[cg]\+\+|clang(\+\+)?|g?make|ld|as)(-[\d.]+)?$/;

/** `npm run` passes its own settings down, among them the prefix. */
const environment = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) =>
      !/^npm_(package|lifecycle|command|config_(local_prefix|global_prefix|prefix))/.test(name),
  ),
);

/** Gives its stdout, or throws with all that it said. */
export function must([file, ...words], options = {}) {
  const { status, signal, stdout, stderr, error } = spawnSync(file, words, {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: 600_000,
    ...options,
    env: { ...environment, ...options.env },
  });
  if (status !== 0)
    throw new Error(
      `${[file, ...words].join(' ').slice(0, 200)}\n${error?.message ?? `exited with ${status ?? signal}`}\n${stdout}${stderr}`,
    );
  return stdout;
}

export class Stage {
  top = realpathSync(mkdtempSync(join(tmpdir(), 'whatif-install-')));
  #count = 0;

  constructor() {
    chmodSync(this.top, 0o755);
  }

  directory(name) {
    const path = join(this.top, `${name}-${++this.#count}`);
    mkdirSync(path);
    return path;
  }

  /** A git repository of the checkout's files as they are now, with nothing built or installed. */
  repository() {
    const path = this.directory('repository');
    const names = must(
      [
        'git',
        '-c',
        'safe.directory=*',
        'ls-files',
        '-z',
        '--cached',
        '--others',
        '--exclude-standard',
      ],
      { cwd: root },
    ).split('\0');
    for (const name of names.filter((name) => name && existsSync(join(root, name))))
      cpSync(join(root, name), join(path, name));
    const git = (...words) =>
      must(
        [
          'git',
          '-c',
          'user.name=test',
          '-c',
          'user.email=test@example.com',
          '-c',
          'commit.gpgsign=false',
          ...words,
        ],
        { cwd: path },
      );
    git('init', '-q');
    git('add', '-A');
    git('commit', '-qm', 'Install me');
    return path;
  }

  /** A PATH with every program of this one but the compilers, make and the linker. */
  pathWithoutCompiler() {
    const bin = this.directory('bin');
    const seen = new Set();
    for (const directory of [
      dirname(process.execPath),
      ...process.env.PATH.split(delimiter),
    ].filter((path) => existsSync(path))) {
      for (const name of readdirSync(directory).filter(
        (name) => !COMPILER.test(name) && !seen.has(name),
      )) {
        seen.add(name);
        symlinkSync(join(directory, name), join(bin, name));
      }
    }
    return bin;
  }

  /** Runs a shell script as a user who cannot write to the installation, in a new home. `bin` leads the PATH. */
  asUser(script, bin) {
    const home = this.directory('home');
    mkdirSync(join(home, 'project'));
    if (isRoot) must(['chown', '-R', `${USER}:${USER}`, home]);
    const become = isRoot
      ? ['setpriv', `--reuid=${USER}`, `--regid=${USER}`, '--clear-groups']
      : [];
    const variables = [
      `HOME=${home}`,
      `PATH=${[bin, dirname(process.execPath), '/usr/bin', '/bin'].join(delimiter)}`,
    ];
    return must([...become, 'env', '-i', ...variables, 'sh', '-exc', script], {
      cwd: join(home, 'project'),
      detached: true,
    });
  }

  remove() {
    rmSync(this.top, { recursive: true, force: true });
  }
}
