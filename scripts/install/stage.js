// The stage: a scratch directory outside the checkout, in which npm installs whatif and an ordinary
// user runs it.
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
  if (status === 0) return stdout;
  const command = [file, ...words].join(' ').slice(0, 200);
  const ending = error?.message ?? `exited with ${status ?? signal}`;
  throw new Error(`${command}\n${ending}\n${stdout}${stderr}`);
}

export class Stage {
  top = realpathSync(mkdtempSync(join(tmpdir(), 'whatif-install-')));
  #count = 0;

  constructor() {
    chmodSync(this.top, 0o755);
  }

  directory(name) {
    this.#count += 1;
    const path = join(this.top, `${name}-${this.#count}`);
    mkdirSync(path);
    return path;
  }

  /** A git repository of the checkout's files as they are now, with nothing built or installed. */
  repository() {
    const path = this.directory('repository');
    const listing = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
    const names = must(['git', '-c', 'safe.directory=*', ...listing], { cwd: root }).split('\0');
    for (const name of names) {
      if (name && existsSync(join(root, name))) cpSync(join(root, name), join(path, name));
    }
    const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'];
    const flags = settings.flatMap((setting) => ['-c', setting]);
    const git = (...words) => must(['git', ...flags, ...words], { cwd: path });
    git('init', '-q');
    git('add', '-A');
    git('commit', '-qm', 'Install me');
    return path;
  }

  /** A PATH with every program of this one but the compilers, make and the linker. */
  pathWithoutCompiler() {
    const bin = this.directory('bin');
    const seen = new Set();
    const directories = [dirname(process.execPath), ...process.env.PATH.split(delimiter)];
    for (const directory of directories.filter((path) => existsSync(path))) {
      for (const name of readdirSync(directory)) {
        if (COMPILER.test(name) || seen.has(name)) continue;
        seen.add(name);
        symlinkSync(join(directory, name), join(bin, name));
      }
    }
    return bin;
  }

  /**
   * Runs a shell script in a new home, as a user who cannot write to the installation.
   * `bin` leads the PATH.
   */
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
