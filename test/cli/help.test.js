import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import tap from 'tap';
import { helpFor } from '#src/cli/help.js';
import { flagOf, OPTIONS } from '#src/sandbox/options/all.js';
import { parse } from '#src/cli/parse.js';
import { COMMON, SUBCOMMANDS, subcommandWords } from '#src/cli/subcommands.js';
import { checkout, command, needsProgram } from '../helpers/users.js';

const mentions = (text, flag) => new RegExp(`(^|[ ,])${flag}\\b`, 'm').test(text);

function help(name, ...flags) {
  const words = [command, ...(name === 'run' ? [] : [name]), '--help', ...flags];
  const { status, stdout } = spawnSync(process.execPath, words, { encoding: 'utf8' });
  return [status, stdout];
}

tap.test(
  '--help --verbose names every option, and --help fits 40 lines of 80 columns',
  async (t) => {
    for (const [name, { options, mainOptions = [] }] of Object.entries(SUBCOMMANDS)) {
      const [short, whole] = [helpFor(name), helpFor(name, true)];
      t.strictSame(help(name), [0, `${short.join('\n')}\n`], name);
      t.ok(short.length <= 40, `${short.length} lines`);
      t.strictSame(
        [...options, ...COMMON].map(flagOf).filter((flag) => !mentions(whole.join('\n'), flag)),
        [],
      );
      t.strictSame(
        mainOptions.filter((option) => !options.includes(option)),
        [],
      );
      t.strictSame(
        [...short, ...whole].filter((line) => line.length > 80),
        [],
      );
    }
  },
);

tap.test("--help names every subcommand, and --verbose lists try's flags apart", async (t) => {
  const short = helpFor('run').join('\n');
  t.strictSame(
    subcommandWords().filter((name) => !mentions(short, name)),
    [],
  );
  t.match(short, '--help --verbose');
  const [, section] = /^From try:\n(.*?)\n\n/ms.exec(help('run', '--verbose')[1]);
  t.strictSame(section.match(/(?<=^ {2})-\w/gm), ['-N', '-E', '-I', '-L', '-U']);
});

tap.test(
  'every example is a valid use of its subcommand',
  { skip: needsProgram('bash') },
  async (t) => {
    // A stand-in that prints its arguments, with an empty PATH so that nothing else of the line runs.
    const standIn = String.raw`PATH=; sudo() { "$@"; }; whatif() { printf '%s\0' "$@" >&3; };`;
    for (const [name, { examples }] of Object.entries(SUBCOMMANDS)) {
      for (const [line] of examples) {
        const { output } = spawnSync('bash', ['-c', standIn + line], {
          encoding: 'utf8',
          stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
        });
        t.ok(output[3], line);
        t.equal(parse(output[3].split('\0').slice(0, -1)).name, name);
      }
    }
  },
);

tap.test(
  'man shows every option and example, with no warning',
  { skip: needsProgram('man') },
  async (t) => {
    const env = { PATH: process.env.PATH, LC_ALL: 'C.UTF-8', MANWIDTH: '80' };
    const { status, stdout, stderr } = spawnSync(
      'man',
      ['--warnings=w', '-l', join(checkout, 'dist/whatif.1')],
      { encoding: 'utf8', env },
    );
    t.strictSame([status, stderr], [0, '']);
    t.strictSame(
      Object.keys(OPTIONS)
        .map(flagOf)
        .filter((flag) => !mentions(stdout, flag)),
      [],
    );
    t.strictSame(
      Object.values(SUBCOMMANDS)
        .flatMap(({ examples }) => examples.map(([line]) => line))
        .filter((line) => !stdout.includes(line)),
      [],
    );
  },
);
