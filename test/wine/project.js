// A project on Wine's drive C: with a store of its own, and ways to run programs there.
// The tests themselves run on Linux, and look at the files from there.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import tap from 'tap';
import { driveC, wineEnvironment } from '../../scripts/wine/setup.js';

const PATIENCE_MS = 120_000;

export const NODE = 'C:\\node\\node.exe';
export const PACKAGE = 'C:\\tools\\node_modules\\whatif';
const STRICT = `Z:${fileURLToPath(new URL('strict.cjs', import.meta.url))}`;
export const WHATIF = [NODE, '--require', STRICT, `${PACKAGE}\\dist\\whatif.cjs`];

/** The words to run some JavaScript, with `fs` and the other modules at hand. */
export const node = (script) => ['node', '-e', script];

export async function until(condition, describe) {
  const deadline = Date.now() + PATIENCE_MS;
  while (!condition()) {
    if (Date.now() > deadline) throw new Error(`waited in vain for ${describe()}`);
    await sleep(50);
  }
}

/** How many processes of this prefix have the word among their arguments. */
export function countProcesses(word) {
  const read = (pid, name) => {
    try {
      return fs.readFileSync(`/proc/${pid}/${name}`, 'utf8').split('\0');
    } catch {
      return [];
    }
  };
  const ours = `WINEPREFIX=${wineEnvironment.WINEPREFIX}`;
  return fs
    .readdirSync('/proc')
    .filter((pid) => read(pid, 'cmdline').includes(word) && read(pid, 'environ').includes(ours))
    .length;
}

let projects = 0;

class Project {
  #outputs = 0;

  constructor(t) {
    const name = String(++projects);
    this.t = t;
    this.top = join(driveC, 'work', name);
    /** As Windows spells it. */
    this.directory = `C:\\work\\${name}\\project`;
    this.environment = {
      ...wineEnvironment,
      WHATIF_HOME: `C:\\work\\${name}\\store`,
      WINE_PROFILE: `C:\\work\\${name}\\home`,
      WINE_CALLS: `C:\\work\\${name}\\calls`,
    };
    fs.mkdirSync(this.path(), { recursive: true });
    fs.mkdirSync(join(this.top, 'home'));
  }

  path = (name = '') => join(this.top, 'project', name);
  read = (name) => fs.readFileSync(this.path(name), 'utf8');
  has = (name) => fs.existsSync(this.path(name));
  list = (name) => fs.readdirSync(this.path(name)).sort();

  write(files) {
    for (const [name, content] of Object.entries(files)) {
      fs.mkdirSync(dirname(this.path(name)), { recursive: true });
      fs.writeFileSync(this.path(name), content);
    }
  }

  /** The paths of the calls that strict.cjs has noted since the last time. */
  takeCalls(call) {
    const file = join(this.top, 'calls');
    const lines = fs.existsSync(file) ? fs.readFileSync(file, 'utf8').split('\n') : [];
    fs.rmSync(file, { force: true });
    return lines.filter((line) => line.startsWith(call)).map((line) => line.slice(call.length + 1));
  }

  /** Output goes to a file, since Node under Wine cannot write to a Unix pipe. */
  start(words) {
    const file = join(this.top, `output-${++this.#outputs}`);
    const fd = fs.openSync(file, 'a');
    const child = spawn('wine', words, {
      cwd: this.path(),
      env: this.environment,
      stdio: ['ignore', fd, fd],
      // With no terminal, so that whatif asks nothing.
      detached: true,
      timeout: PATIENCE_MS,
      killSignal: 'SIGKILL',
    });
    fs.closeSync(fd);
    this.t.teardown(() => void child.kill('SIGKILL'));
    const output = () => fs.readFileSync(file, 'utf8');
    const ended = once(child, 'exit').then(([status]) => ({ status, output: output() }));
    return {
      ended,
      printed: (text) =>
        until(
          () => output().includes(text),
          () => `"${text}" in:\n${output()}`,
        ),
      kill() {
        child.kill('SIGKILL');
        return ended;
      },
    };
  }

  whatif = (...words) => this.start([...WHATIF, ...words]).ended;

  /** Gives the output. */
  async must(...words) {
    const { status, output } = await this.whatif(...words);
    if (status !== 0) throw new Error(`whatif ${words.join(' ')} gave ${status}:\n${output}`);
    return output;
  }

  commit = (...command) => this.must('--unfenced', '-y', ...command);
  keep = (...command) => this.must('--unfenced', '-n', ...command);

  /** Keeps a file open until `kill` is called. */
  async hold(name) {
    const holder = this.start(['C:\\tools\\hold.exe', name]);
    await holder.printed('holding');
    return holder;
  }
}

export const test = (name, body) => tap.test(name, (t) => body(t, new Project(t)));
