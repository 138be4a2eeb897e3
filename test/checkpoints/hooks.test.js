// The shell's hook of docs/agents.md, as it stands there.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { install } from '../helpers/installed.js';
import { Terminal } from '../helpers/terminal.js';
import { checkout, user } from '../helpers/users.js';

const test = playAs(tap, [user]);
const page = readFileSync(join(checkout, 'docs/agents.md'), 'utf8');
const textsOf = (f) =>
  JSON.parse(f.must(['list', 'box', '--json']).stdout).checkpoints.map(({ text }) => text);

test('the prompt hook, in shells whose jobs a pause does not suspend', async (t, f) => {
  install(f);
  const hook = /```sh\n(whatif_checkpoint.*?)```/s.exec(page)[1];
  writeFileSync(join(f.home, '.bashrc'), `PS1='ready> '\n${hook}`);
  const env = { SHELL: '/bin/bash' };
  const own = await Terminal.whatif(t, f, ['explore', '--name', 'box'], { env });
  await own.shows('ready> ');
  own.type('touch a\r');
  await own.shows('ready> ');
  own.type("sh -c 'echo wait''ing; read line; echo got $line'\r");
  await own.shows('waiting');

  const joined = await Terminal.whatif(t, f, ['--join', 'box'], { env });
  await joined.shows('ready> ');
  joined.type('touch b\r');
  await joined.shows('ready> ');
  own.type('it\r');
  await own.shows('got it');
  await own.shows('ready> ');
  joined.type('exit 3\r');
  t.equal((await joined.ended).exitCode, 3);
  own.type('exit\r');
  await own.ended;
  t.notMatch(own.text + joined.text, /Stopped|job control/);
  t.match(textsOf(f).join('\n'), /^touch a$.*^touch b$/ms);
});
