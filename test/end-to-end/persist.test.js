// --persist: some changes are committed when the command ends, whatever becomes of the rest.
import { join } from 'node:path';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { checkout } from '../helpers/users.js';

const test = playAs(tap);
const idIn = (text) => /whatif undo (\w+)/.exec(text)[1];

for (const backend of ['overlay', 'clone']) {
  const flags = ['--backend', backend, '--persist', '/login', '--persist', 'logs/**/*.log'];

  test(`it serves a rename and a failed command, on the ${backend}`, (t, f) => {
    f.sh('echo old > login');
    const before = f.sh('ls; cat login');
    const line =
      'echo new > tmp; mv tmp login; mkdir -p logs/a; touch logs/a/1.log logs/other work; exit 3';

    f.whatif([...flags, '--dry-run', line]);
    t.equal(f.whatif(['check', ...flags, line]).status, 1);
    t.equal(f.sh('ls; cat login'), before, 'not under --dry-run and check');

    const { status, stderr } = f.whatif([...flags, '-y', line]);
    t.equal(status, 3);
    t.match(stderr, `persisted already: ${f.path('login')}, ${f.path('logs/a/1.log')};`);
    t.equal(f.sh('cat login; find logs work -type f 2> /dev/null || :'), 'new\nlogs/a/1.log\n');
    t.strictSame(f.summary(), ['logs/other (added)', 'work (added)']);
    f.must(['discard']);
    f.must(['undo', idIn(stderr)]);
    t.equal(f.sh('ls; cat login'), before);
  });
}

test('the review names what is persisted, and "n" leaves it', async (t, f) => {
  const line = 'echo new > ~/login; touch work';
  const terminal = await Terminal.whatif(t, f, ['--persist', '~/login', line], { cols: 200 });
  await terminal.shows(`persisted already: ${f.home}/login`);
  await terminal.shows('Commit');
  terminal.type('n\r');
  await terminal.ended;
  t.strictSame([f.read('../login'), f.exists('work')], ['new\n', false]);
});

test('with nothing else changed, no sandbox stays; with -y, the rest follows', (t, f) => {
  t.match(f.must(['--persist', 'a', 'touch a']).stderr, 'persisted already');
  t.strictSame(JSON.parse(f.must(['list', '--json']).stdout).sandboxes, []);
  f.must(['-y', '--persist', 'a', 'echo 1 > a; echo 2 > b; ln b c']);
  t.equal(f.sh('cat a b c'), '1\n2\n2\n');
  f.must(['undo']);
  t.equal(f.sh('ls; cat a'), 'a\n1\n');
});

test('it takes nothing along that it does not match', (t, f) => {
  f.sh('mkdir kept thesis; echo text > thesis/a; echo other words > b');
  const before = f.sh('find . | sort');
  t.matchStrict(f.whatif(['-n', '--persist', 'kept/', 'mv thesis b kept/']), {
    status: 1,
    stderr: /not all was persisted/,
  });
  t.equal(f.sh('find . | sort'), before);
});

test('a conflict loses nothing, and holds up no other path', async (t, f) => {
  f.sh('echo old > login');
  const line = 'echo mine > login; touch log; echo written; read go';
  const { child, ended, printed } = f.start(['-n', '--persist', 'log*', line]);
  await printed('written');
  f.sh('echo theirs > login');
  child.stdin.end('\n');
  t.matchStrict(await ended, { status: 1, stderr: /not all was persisted\n.*login/ });
  t.equal(f.sh('ls; cat login'), 'log\nlogin\ntheirs\n');
  t.strictSame(f.summary(), ['login (modified)']);
});

test('what can never be persisted is told before the run', (t, f) => {
  f.sh('mkdir ~/.aws');
  t.matchStrict(f.whatif(['--persist', '[', 'echo ran']), { status: 2, stdout: /^$/ });
  t.match(
    f.must(['--hide-secrets', '--persist', '~/.aws/sso/', 'true']).stderr,
    `${f.home}/.aws is hidden, so --persist`,
  );
  t.match(
    f.must(['--backend', 'clone', '--persist', `${f.top}/login`, 'true']).stderr,
    /--persist cannot reach .*login/,
  );
});

test('the library has both options', (t, f) => {
  f.sh('echo made-up > .env');
  const script = `
    const { run } = require(${JSON.stringify(join(checkout, 'dist/index.cjs'))});
    const options = { hideSecrets: true, reveal: ['B_KEY'], persist: ['login'], env: { A_KEY: 'a', B_KEY: 'b' } };
    run('sh', ['-c', 'cat .env; echo $A_KEY$B_KEY; touch login work'], options).then(async (result) => {
      await result.sandbox.discard();
      console.log(JSON.stringify(result));
    });`;
  const { stdout, persisted, changes } = JSON.parse(
    f.exec([process.execPath, '-e', script]).stdout,
  );
  t.strictSame(
    [stdout, persisted.paths, changes.map(({ path }) => path)],
    ['b\n', [f.path('login')], [f.path('work')]],
  );
  t.equal(f.sh('ls'), 'login\n');
  f.must(['undo', persisted.id]);
  t.equal(f.sh('ls'), '');
});
