// A stand-in for a coding agent: a shell in a sandbox that does as the test says, line by line.
import { install } from '../helpers/installed.js';

export const BACKENDS = ['overlay', 'clone'];

export class Agent {
  #count = 0;
  #output = '';

  /** `words` come before the shell. whatif is on the PATH inside. */
  constructor(t, f, words, options) {
    if (!f.env.PATH.includes(f.top)) install(f);
    Object.assign(this, f.start([...words, '--', 'sh', '-s'], options));
    this.child.stdout.on('data', (data) => (this.#output += data));
    this.child.stdin.on('error', () => {});
    t.teardown(() => this.child.kill('SIGKILL'));
  }

  /** Gives what the line prints, its errors too. */
  async do(line) {
    const end = `[${this.#count++}]`;
    this.#output = '';
    this.child.stdin.write(`{ ${line}\n} 2>&1 < /dev/null; echo '${end}'\n`);
    await this.printed(end);
    return this.#output.slice(0, this.#output.indexOf(end));
  }

  end() {
    this.child.stdin.end('exit 0\n');
    return this.ended;
  }
}
