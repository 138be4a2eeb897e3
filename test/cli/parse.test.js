import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import tap from 'tap';
import { parse } from '#src/cli/parse.js';
import { subcommandWords } from '#src/cli/subcommands.js';
import { run } from '#src/index.js';
import { command } from '../helpers/users.js';

tap.test('a misspelt option gets a suggestion, unless nothing is close', async (t) => {
  const hints = {
    '--dryrun': 'Did you mean --dry-run?',
    '-dry-run': 'Did you mean --dry-run?',
    '--dyr-run': 'Did you mean --dry-run?',
    '--hdie=x': 'Did you mean --hide?',
    '--hide-secret': 'Did you mean --hide-secrets?',
    '--no_network': 'Did you mean --no-network?',
    '--colour': 'Did you mean --color?',
    '--time': 'Did you mean --timeout?',
    '--banana': 'See "whatif --help".',
    '-Q1': 'See "whatif --help".',
  };
  for (const [word, hint] of Object.entries(hints))
    t.throws(() => parse([word, 'true']), { code: 'USAGE', hint }, word);
});

tap.test('so does one in the library', async (t) => {
  await t.rejects(run('true', { hide_secret: true }), { hint: 'Did you mean hideSecrets?' });
  await t.rejects(run('true', { banana: true }), { hint: /^The options are: cwd, / });
});

tap.test("a subcommand's name means the subcommand, whatever is on the PATH", async (t) => {
  const bin = t.testdir();
  const env = { ...process.env, PATH: bin + delimiter + process.env.PATH };
  for (const name of ['rewind', 'redo']) {
    writeFileSync(join(bin, name), '#!/bin/sh\n', { mode: 0o755 });
    const options = { env, encoding: 'utf8' };
    const { stdout } = spawnSync(process.execPath, [command, name, '--help'], options);
    t.match(stdout, `Usage: whatif ${name} `);
  }
  for (const name of subcommandWords()) {
    t.hasStrict(parse(['-q', name]), { name });
    t.hasStrict(parse(['--', name, '-v']), { name: 'run', operands: [name, '-v'] });
  }
  t.throws(() => parse(['redo', '-j4']), { hint: 'whatif -- redo -j4' });
});
