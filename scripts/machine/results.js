// Runs scripts in a guest, and turns what test/machine/guest.sh reports into passed and failed.
import { existsSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { boot } from './qemu.js';

const CONSOLE_LINES = 30;

export class Results {
  passed = 0;
  failed = 0;
  #isVerbose;

  constructor({ isVerbose }) {
    this.#isVerbose = isVerbose;
  }

  /** A script passes if it exits with 0, and made some checks, none of which failed. */
  #judge(name, { status, seconds, lines }) {
    const good = lines.filter((line) => line.startsWith('ok - ')).length;
    const bad = lines.filter((line) => line.startsWith('not ok - ')).length;
    const isOk = status === '0' && good > 0 && bad === 0;
    if (isOk) this.passed++;
    else this.failed++;

    if (!isOk && !this.#isVerbose) {
      console.log(lines.filter((line) => !line.startsWith('ok - ')).join('\n'));
    }
    const stopped = status === '0' ? '' : `, then it stopped with status ${status}`;
    const verdict = isOk ? 'ok  ' : 'FAIL';
    console.log(`${verdict}  ${name}: ${good} of ${good + bad} checks${stopped}, ${seconds} s`);
  }

  /** `machine` is as for `boot`. `title` goes in front of each script's name. */
  async collect(title, machine) {
    let lines = [];
    const hasFinished = await boot(machine, (line) => {
      const [, script, status, seconds] = /^## ended (\S+) (\d+) (\d+)$/.exec(line) ?? [];
      if (script) {
        this.#judge(`${title} ${basename(script, '.sh')}`, { status, seconds, lines });
        lines = [];
        return;
      }
      if (this.#isVerbose || line.startsWith('Linux ')) console.log(`      ${title}: ${line}`);
      lines.push(line);
    });
    if (hasFinished) return;

    this.failed++;
    console.log([...lines, ...consoleTail(machine.consoleLog)].join('\n'));
    console.log(`FAIL  ${title}: the guest crashed or hung`);
  }
}

export function consoleTail(path) {
  return existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(-CONSOLE_LINES) : [];
}
