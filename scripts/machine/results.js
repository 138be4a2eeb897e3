// Runs scripts in a guest, and turns what test/machine/guest.sh reports into passed and failed.
import { existsSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { boot } from './qemu.js';

const CONSOLE_LINES = 30;

/** The exit status, if this is the line that ends a script's output. */
export function statusIn(line) {
  const match = /^## ended (\d+)$/.exec(line);
  return match ? Number(match[1]) : undefined;
}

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
    const isOk = status === 0 && good > 0 && bad === 0;
    if (isOk) this.passed++;
    else this.failed++;

    if (!isOk && !this.#isVerbose) {
      console.log(lines.filter((line) => !line.startsWith('ok - ')).join('\n'));
    }
    const stopped = status === 0 ? '' : `, then it stopped with status ${status}`;
    const verdict = isOk ? 'ok  ' : 'FAIL';
    console.log(`${verdict}  ${name}: ${good} of ${good + bad} checks${stopped}, ${seconds} s`);
  }

  /** `machine` is as for `boot`. `title` goes in front of each script's name. */
  async collect(title, machine) {
    const waiting = [...machine.scripts];
    let lines = [];
    let started = Date.now();
    await boot(machine, (line) => {
      const seconds = Math.round((Date.now() - started) / 1000);
      const status = statusIn(line);
      if (status !== undefined) {
        this.#judge(`${title} ${basename(waiting.shift(), '.sh')}`, { status, seconds, lines });
        lines = [];
        started = Date.now();
      } else if (line.startsWith('Linux ')) {
        console.log(`      ${title}: ${line}`);
      } else {
        if (this.#isVerbose) console.log(`      ${title}, ${seconds} s: ${line}`);
        lines.push(line);
      }
    });
    if (waiting.length === 0) return;

    this.failed += waiting.length;
    console.log([...lines, ...consoleTail(machine.consoleLog)].join('\n'));
    console.log(`FAIL  ${title}: the guest crashed or hung`);
  }
}

export function consoleTail(path) {
  return existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(-CONSOLE_LINES) : [];
}
