// --private: changes that stay in the sandbox, and are nobody's work.
import tap from 'tap';
import { Agent, BACKENDS } from '../checkpoints/agent.js';
import { playAs } from '../helpers/fixture.js';
import { install } from '../helpers/installed.js';
import { root, user } from '../helpers/users.js';

const test = playAs(tap, [user]);
const asRoot = playAs(tap, [root]);

for (const backend of BACKENDS) {
  const box = ['--backend', backend, '--name', 'box'];

  test(`they outlast rewinds, runs and a commit, on the ${backend}`, async (t, f) => {
    f.sh('mkdir old; echo host > a.log; echo host > old/b.log');
    const agent = new Agent(t, f, [...box, '--private', '*.log']);
    await agent.do('exec 3>> a.log; echo 1 >&3; whatif checkpoint');
    await agent.do('mkdir new only; echo 2 >&3; touch new/junk new/c.log only/d.log; rm -r old');
    t.match(await agent.do('whatif rewind'), 'Rewound to checkpoint 1');
    await agent.do('echo 3 >&3; echo work > new/work; echo shared > e.log; ln e.log linked');
    t.equal((await agent.end()).status, 0);
    t.strictSame(f.summary('box'), ['linked (added)', 'new (created dir)', 'new/work (added)']);

    f.sh('echo meanwhile >> a.log');
    f.must(['commit', 'box']);
    const look = 'echo more >> e.log; echo $(cat a.log linked) $(find . -type f | sort)';
    t.equal(
      f.must([...box, look]).stdout,
      'host 1 2 3 shared ./a.log ./e.log ./linked ./new/c.log ./new/work ./old/b.log ./only/d.log\n',
    );
    t.strictSame(f.summary('box'), []);
    t.equal(
      f.sh('echo $(cat a.log linked) $(find . | sort)'),
      'host meanwhile shared . ./a.log ./linked ./new ./new/work ./old ./old/b.log\n',
    );
  });
}

test('the library has the option', (t, f) => {
  install(f);
  const script = `require('whatif').run('touch', ['a.log', 'work'], { private: ['*.log'] })
    .then(({ changes }) => console.log(changes.map(({ path }) => path).join()))`;
  t.equal(f.exec([process.execPath, '-e', script]).stdout, `${f.path('work')}\n`);
});

asRoot('a move into or out of a private place loses nothing unseen', (t, f) => {
  f.sh('mkdir cache dir; echo one > thesis; echo two > cache/draft; echo three > dir/file');
  const line = 'mv thesis cache; mv cache/draft .; mv dir cache';
  const { status, stderr } = f.whatif(['-y', '--private', '/cache/', line]);
  t.equal(status, 1);
  t.match(stderr, /thesis was moved to \S+cache\/thesis, which is private/);
  t.strictSame(f.summary(), [
    'dir (deleted)',
    'dir/file (deleted)',
    'draft (added)',
    'thesis (deleted)',
  ]);
  t.matchStrict(f.whatif(['--private', '[', 'echo ran']), { status: 2, stdout: /^$/ });
});
