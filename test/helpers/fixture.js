// A throwaway home, project and store. Every test that changes files aims only at one of these.
import { spawn, spawnSync } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve, sep } from 'node:path';
import { closeLeakedDescriptors } from './descriptors.js';
import { requirePrograms, skipIfLacking } from './programs.js';
import { describeTree } from './tree.js';
import { command, isRoot, needsOverlay, root, user } from './users.js';

const LONGEST_RUN_MS = 120_000;
const isPosix = process.platform !== 'win32';

closeLeakedDescriptors();

export class Fixture {
  /** Goes in front of every command, before the change of user. */
  prefix = [];
  /** The process whose mount namespace commands run in. See mounts.js. */
  namespace;

  constructor(t, who = user) {
    this.who = who;
    this.top = realpathSync.native(mkdtempSync(join(tmpdir(), 'whatif-test-')));
    this.home = join(this.top, 'home');
    this.project = join(this.home, 'project');
    this.store = join(this.top, 'state', 'whatif');
    for (const path of [this.top, this.home, this.project, dirname(this.store)]) {
      mkdirSync(path, { recursive: true });
      chmodSync(path, 0o755);
      if (isRoot) chownSync(path, who.uid, who.gid);
    }
    const system = !isPosix
      ? process.env
      : { PATH: `${dirname(process.execPath)}:/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin` };
    const git = {
      GIT_AUTHOR_NAME: 'test',
      GIT_COMMITTER_NAME: 'test',
      EMAIL: 'test@example.com',
      GIT_CONFIG_NOSYSTEM: '1',
    };
    this.env = {
      ...system,
      ...git,
      HOME: this.home,
      ...(isPosix ? {} : { USERPROFILE: this.home }),
      WHATIF_HOME: this.store,
      LANG: 'C.UTF-8',
      TERM: 'xterm',
    };
    t.teardown(() => this.remove());
  }

  remove() {
    if (!isRoot && isPosix) spawnSync('chmod', ['-R', 'u+rwx', this.top]);
    rmSync(this.top, { recursive: true, force: true, maxRetries: 5 });
  }

  path = (...parts) => join(this.project, ...parts);
  #seen = (path) => (this.namespace ? `/proc/${this.namespace}/root${path}` : path);
  read = (name) => readFileSync(this.#seen(resolve(this.project, name)), 'utf8');
  exists = (name) => existsSync(this.#seen(resolve(this.project, name)));
  tree = (directory = this.project, options = {}) => describeTree(this.#seen(directory), options);

  /** The program, its arguments and the options to spawn it with. `as` is another user to run it as. */
  invocation(words, { as = this.who, env, cwd = this.project, ...options } = {}) {
    requirePrograms(words);
    const enter = this.namespace
      ? ['nsenter', '--mount', `--target=${this.namespace}`, 'env', `--chdir=${cwd}`]
      : [];
    const [file, ...rest] = [...enter, ...this.prefix, ...as.prefix, ...words];
    return [
      file,
      rest,
      { cwd: this.namespace ? '/' : cwd, env: { ...this.env, ...env }, ...options },
    ];
  }

  /** Runs to its end, with no terminal. Gives `status`, `signal`, `stdout` and `stderr`. */
  exec(words, options = {}) {
    const result = spawnSync(
      ...this.invocation(words, {
        encoding: 'utf8',
        detached: isPosix,
        timeout: LONGEST_RUN_MS,
        killSignal: 'SIGKILL',
        maxBuffer: 2 ** 28,
        ...options,
      }),
    );
    if (result.error) throw result.error;
    return result;
  }

  /** For set-up: throws if the script fails, and gives its output. */
  sh(script, options) {
    const { status, stdout, stderr } = this.exec(['sh', '-ec', script], options);
    if (status !== 0) throw new Error(`"${script}" exited with ${status}: ${stderr}`);
    return stdout;
  }

  asRoot = (script) =>
    this.sh(script, { as: root, env: { OWNER: `${this.who.uid}:${this.who.gid}` } });

  whatif = (words, options) => this.exec([process.execPath, command, ...words], options);

  /** For set-up: throws if whatif fails. */
  must(words, options) {
    const result = this.whatif(words, options);
    if (result.status !== 0)
      throw new Error(
        `whatif ${words.join(' ')} exited with ${result.status ?? result.signal}: ${result.stderr}`,
      );
    return result;
  }

  /** Runs a shell line in a sandbox that is kept, and gives the sandbox's path. */
  keep = (line, flags = [], options = {}) =>
    this.must(['-n', ...flags, line], options)
      .stdout.trimEnd()
      .split('\n')
      .at(-1);

  /** The lines of `whatif summary`, relative to the project. */
  summary = (...words) =>
    this.whatif(['summary', ...words])
      .stdout.replaceAll(this.project + sep, '')
      .split('\n')
      .filter(Boolean);

  start = (words, options) => this.spawn([process.execPath, command, ...words], options);

  /** `ended` gives what `exec` would; `printed` waits for some output. */
  spawn(words, options = {}) {
    const child = spawn(...this.invocation(words, { detached: isPosix, ...options }));
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'])
      child[name]?.on('data', (data) => (output[name] += data));
    const ended = new Promise((done) =>
      child.on('close', (status, signal) => done({ status, signal, ...output })),
    );
    const printed = (text) =>
      until(
        () => (output.stdout + output.stderr).includes(text),
        () => `"${text}" in ${JSON.stringify(output)}`,
      );
    return { child, ended, printed };
  }
}

/** Waits for a condition. `what` names it in the error. */
export async function until(condition, what = () => String(condition)) {
  for (
    const deadline = Date.now() + 60_000;
    !condition();
    await new Promise((done) => setTimeout(done, 10))
  ) {
    if (Date.now() > deadline) throw new Error(`waited in vain for ${what()}`);
  }
}

/** Gives a `test(name, body)` that plays `body(t, fixture)` as each of the users. `needs(who)` gives a reason to skip. */
export function playAs(tap, users = [root, user], needs = needsOverlay) {
  const skips = users.map((who) => needs(who));
  return (name, body) => {
    users.forEach((who, index) =>
      tap.test(`${name}, as ${who.name}`, { skip: skips[index] }, (t) =>
        skipIfLacking(t, () => body(t, new Fixture(t, who))),
      ),
    );
  };
}
