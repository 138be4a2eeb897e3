// --frozen: the command sees the project as it was, whatever the host does there.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { Agent } from '../checkpoints/agent.js';
import { assertScriptFaithful } from '../helpers/faithful.js';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts } from '../helpers/mounts.js';
import { damage, makeRepository, said } from '../helpers/repository.js';
import { user } from '../helpers/users.js';

const test = playAs(tap);
const asUser = playAs(tap, [user]);
const FROZEN = ['--name', 'box', '--frozen'];
const inBox = (f, line, ...flags) => f.must(['--name', 'box', ...flags, line]).stdout;

test('the project holds still, through a rewind, a kill and later runs', async (t, f) => {
  makeRepository(f, 'files');
  f.sh('mkdir d; echo o > d/o; echo untracked > u; ln -s u link');
  const agent = new Agent(t, f, FROZEN);
  t.equal(
    await agent.do('pwd; git diff-index --quiet HEAD && echo clean'),
    `${f.project}\nclean\n`,
  );
  await agent.do('echo agent >> a; echo 1 > ~/outside; whatif checkpoint');
  f.sh('git checkout -qb other; echo half > b; echo new > c; rm -r d link; echo host > u');
  const look = 'echo $(ls) $(tail -qn1 a b d/o link) $(git branch --show-current)';
  const asFrozen = 'a b d link u agent 9 o untracked main\n';
  t.equal(await agent.do(look), asFrozen);

  await agent.do('rm -r b d link; echo agent > u; whatif checkpoint; rm a');
  t.match(f.must(['diff', 'box', '--since', '1', '--', 'u']).stdout, /\n-untracked\n\+agent\n/);
  f.must(['rewind', 'box', '--to', '1']);
  t.equal(await agent.do(look), asFrozen, 'a rewind brings back what the host has lost');
  await agent.do('echo late > late');
  agent.child.kill('SIGKILL');
  await agent.ended;

  const changes = [`${f.home}/outside (added)`, 'a (modified)', 'late (added)'];
  t.strictSame(f.summary('box'), changes);
  inBox(f, 'rm -r late d');
  f.must(['rewind', 'box', '--to', '1']);
  t.equal(inBox(f, look), asFrozen, 'and between runs');
  f.must(['commit', 'box']);
  t.equal(inBox(f, 'echo $(ls) $(cat b)'), 'a b c u half\n', 'a whole commit freezes it anew');
  f.sh('rm c');
  t.equal(inBox(f, 'cat c'), 'new\n');
});

test('a commit gives what the real run would have', (t, f) => {
  const setUp = `mkdir -p d/e gone; echo 1 > d/e/f; echo 2 > d/g; echo h > h; ln h h2; echo x > gone/x
    echo m > m; echo s > s; chmod 400 s; ln -s m link; mkfifo pipe`;
  const run = `i=$(stat -c %i d/g); mv d moved; test $i = $(stat -c %i moved/g); echo 3 >> moved/g
    echo more >> h; cat h2; ln m m2; rm -r gone pipe; chmod 600 s; ln -sfn s link
    mkdir closed; echo c > closed/c; chmod 500 closed`;
  const summary = assertScriptFaithful(t, f, setUp, run, { flags: ['--frozen'] });
  t.ok(
    summary.some((line) => /^moved \(renamed/.test(line)),
    summary.join('\n'),
  );
});

asUser('every base is known, whatever the host has done since', async (t, f) => {
  makeRepository(f, 'files');
  f.sh(
    `seq 9 > untracked; seq 9 > ignored; echo ignored >> .git/info/exclude; mkdir d; seq 9 > d/f; echo g > d/g; git pack-refs --all`,
  );
  const agent = new Agent(t, f, FROZEN);
  await agent.do('true');
  f.sh(`sed -i 1s/1/host/ untracked ignored b; git commit -qm host b; git gc -q; echo new > d/new`);
  await agent.do('sed -i 9s/9/agent/ untracked ignored a; git commit -qm agent a; mv d e');
  await agent.end();
  t.matchStrict(f.whatif(['commit', 'box']), { status: 1, stderr: /untracked/ });
  f.sh('rm d/new');
  f.must(['commit', 'box', '--merge']);
  t.equal(
    said(f, 'for f in untracked ignored; do sed -n "1p;9p" $f; done'),
    'host agent host agent',
  );
  t.equal(said(f, 'git log --format=%s; ls e; git status -s -uno'), 'agent host one f g');
  t.equal(damage(f), '');
});

asUser('what is hidden or shared may differ from run to run', (t, f) => {
  f.sh('echo A=1 > .env; echo p > private; echo o > old');
  const look = 'echo $(ls -A) $(cat .env 2> /dev/null)';
  t.equal(
    inBox(f, look, '--frozen', '--hide', 'private', '--hide-secrets', '--reveal', '.env'),
    '.env old A=1\n',
  );
  f.sh('mkdir -p new/shared');
  t.equal(inBox(f, `echo real > new/shared/f; ${look}`, '--share', 'new/shared'), 'new old\n');
  t.equal(f.read('new/shared/f'), 'real\n');
  t.equal(inBox(f, look, '--reveal', '.env'), '.env old A=1\n');
  t.strictSame(f.summary('box'), []);

  f.must(['discard', 'box']);
  t.equal(f.exec(['grep', '-rl', 'A=1', f.store]).stdout, '', 'the kept clone holds no secret');
  t.equal(readdirSync(join(f.store, 'clones')).length, 1);
  f.sh('echo edited > old');
  const next = 'cat .env old private; rm old';
  t.equal(inBox(f, next, '--frozen'), 'A=1\nedited\np\n', 'the next sandbox takes it up');
  f.sh('echo again > old');
  f.must(['rewind', 'box', '--to', '0']);
  t.equal(inBox(f, 'cat old'), 'edited\n');
});

asUser('what cannot be frozen is refused, or under a profile goes on unfrozen', (t, f) => {
  f.sh(
    `mkdir -p ~/.config/whatif; printf '[profiles.mine]\\nfrozen = true\\n' > ~/.config/whatif/config.toml`,
  );
  const inHome = { cwd: f.home };
  t.matchStrict(f.whatif(['--frozen', 'echo ran'], inHome), {
    status: 125,
    stdout: /^$/,
    stderr: /cannot freeze .*: it holds a whole home directory/,
  });
  t.matchStrict(f.whatif(['--profile', 'mine', 'echo ran'], inHome), {
    status: 0,
    stdout: 'ran\n',
    stderr: /cannot freeze .*; so the command sees it change/,
  });
});

asUser('a sandbox that has changes can be frozen, and take in another', (t, f) => {
  f.sh('echo 0 > a; echo 0 > b');
  inBox(f, 'echo 1 > a');
  t.equal(inBox(f, 'cat a', '--frozen'), '1\n');
  f.sh('mkdir later; echo host > b');
  f.must(['--name', 'other', 'echo 2 > later/f']);
  t.equal(inBox(f, 'cat a b later/f', '-L', 'other'), '1\n0\n2\n');
  f.must(['commit', 'box']);
  t.equal(said(f, 'cat a b later/f'), '1 host 2');
});

asUser('on the clone, it holds still from run to run, and keeps real paths', async (t, f) => {
  makeRepository(f, 'files');
  f.sh('mkdir shared');
  const onClone = ['--backend', 'clone'];
  const agent = new Agent(t, f, [...FROZEN, ...onClone, '--share', 'shared']);
  await agent.do(
    'echo "$PWD" > where; echo "$PWD" > ~/outside; echo real > shared/f; whatif checkpoint',
  );
  f.sh('echo host > a; rm b');
  const cwd = f.must(['path', 'box']).stdout.trimEnd();
  f.sh('echo editor > edited', { cwd });
  f.must(['commit', 'box', '--', 'edited']);
  const check = 'echo $(tail -qn1 a b); test "$(cat where ~/outside | uniq)" = "$PWD" && echo here';
  t.equal(await agent.do(`rm b where; whatif rewind --to 1 2> /dev/null; ${check}`), '9 9\nhere\n');
  await agent.do('echo editor > edited');
  agent.child.kill('SIGKILL');
  await agent.ended;

  t.equal(inBox(f, check, ...onClone), '9 9\nhere\n');
  t.equal(f.sh('cat where', { cwd }), `${f.project}\n`);
  t.equal(inBox(f, check), '9 9\nhere\n', 'and on the overlay after that');
  f.must(['commit', 'box']);
  t.equal(
    said(f, 'cat where ~/outside a edited shared/f'),
    `${f.project} ${f.project} host editor real`,
  );
});

asUser('a rename leads into the project and out of it', (t, f) => {
  const setUp =
    'rm -rf ~/out; mkdir -p ~/out/tree; echo t > ~/out/tree/t; echo f > ~/out/f; mkdir d; echo g > d/g';
  const moves = [
    ['../out/f', 'f'],
    ['../out/tree', 'tree'],
    ['d', '../out/d'],
  ];
  const run = `node -e 'for (const pair of ${JSON.stringify(moves)}) fs.renameSync(...pair)'; ls . ../out`;
  assertScriptFaithful(t, f, setUp, run, { flags: ['--frozen'] });
  t.equal(said(f, 'ls ~/out'), 'f tree');
});

playAs(
  tap,
  [user],
  needsMounts,
)('what is read-only stays so', async (t, f) => {
  f.sh('mkdir data');
  await privateMounts(t, f);
  f.asRoot(
    'mount -t tmpfs none data; echo x > data/x; chown -R $OWNER data; mount -o remount,ro data',
  );
  t.equal(
    inBox(f, 'cat data/x; echo y > data/x || echo refused; echo y > y', '--frozen'),
    'x\nrefused\n',
  );
  t.strictSame(f.summary('box'), ['y (added)']);
});
