// Work beside a frozen sandbox's command: an editor, a commit of a part, and a second agent.
import tap from 'tap';
import { Agent } from '../checkpoints/agent.js';
import { playAs } from '../helpers/fixture.js';
import { damage, makeRepository, said } from '../helpers/repository.js';
import { user } from '../helpers/users.js';

const test = playAs(tap);
const asUser = playAs(tap, [user]);
const FROZEN = ['--name', 'box', '--frozen'];

asUser("an editor's edits are changes of the sandbox", async (t, f) => {
  f.sh('echo 0 > a; echo 0 > b; echo 0 > c');
  const agent = new Agent(t, f, FROZEN);
  await agent.do('echo agent > a');
  const cwd = f.must(['path', 'box']).stdout.trimEnd();
  t.equal(f.sh('cat a; echo editor > b', { cwd }), 'agent\n');
  t.equal(await agent.do('cat b'), 'editor\n');
  await agent.end();

  f.sh('echo later > new', { cwd });
  t.equal(JSON.parse(f.must(['list', '--json']).stdout).sandboxes[0].changes, 3);
  t.strictSame(f.summary('box'), ['a (modified)', 'b (modified)', 'new (added)']);
  f.must(['discard', 'box', '--', 'b']);
  f.must(['commit', 'box', '--', 'a']);
  t.equal(f.sh('cat a b new; echo more >> a', { cwd }), 'agent\n0\nlater\n');
  t.equal(f.read('a'), 'agent\n', 'what is committed is no longer the clone’s file');
  f.must(['commit', 'box']);
  t.equal(said(f, 'cat a b new'), 'agent more 0 later');

  t.matchStrict(f.whatif(['path', 'box']), { status: 1, stderr: /next run/ });
  f.must(['--name', 'plain', 'true']);
  t.matchStrict(f.whatif(['path', 'plain']), { status: 1, stderr: /not frozen/ });
});

test('a part is committed while the command goes on', async (t, f) => {
  f.sh('seq 9 > both; mkdir d; echo f > d/f; echo gone > gone');
  const agent = new Agent(t, f, FROZEN);
  await agent.do('echo 0 > done; whatif checkpoint; exec 3>> done; echo 1 >&3; echo 1 > wip');
  await agent.do('sed -i 9s/9/nine/ both; mv d e; rm gone; echo 1 > ~/outside');
  f.sh('sed -i 1s/1/host/ both');
  t.matchStrict(f.whatif(['commit', 'box']), { status: 1, stderr: /commit box -- PATH/ });
  t.matchStrict(f.whatif(['commit', 'box', '--', '../outside']), {
    status: 1,
    stderr: /only changes in/,
  });
  t.matchStrict(f.whatif(['commit', 'box', '--', 'both']), { status: 1, stderr: /both/ });
  f.must(['commit', 'box', '--merge', '--', 'done', 'both', 'e', 'gone']);
  t.equal(said(f, 'ls . e; cat done; sed -n "1p;9p" both'), '.: both done e e: f 0 1 host nine');
  t.strictSame(f.summary('box'), [`${f.home}/outside (added)`, 'wip (added)']);

  await agent.do('echo 2 >&3; sed -i 5s/5/five/ both; whatif checkpoint; rm e/f; whatif rewind');
  t.equal(f.read('done'), '0\n1\n', 'the command does not reach what was committed');
  t.equal(await agent.do('cat e/f; head -1 both'), 'f\n1\n');
  await agent.end();
  f.must(['commit', 'box', '--merge']);
  t.equal(said(f, 'cat done wip e/f; sed -n "1p;5p;9p" both'), '0 1 2 1 f host five nine');
});

asUser('two agents work in one project, and each comes home as a branch', async (t, f) => {
  makeRepository(f, 'files');
  f.sh('git worktree add -q ../linked');
  const start = (name, cwd) => new Agent(t, f, ['--name', name, '--frozen'], { cwd });
  const linked = { cwd: `${f.home}/linked` };
  const agents = { top: start('top'), bottom: start('bottom'), third: start('third', linked.cwd) };
  await Promise.all(Object.values(agents).map((agent) => agent.do('true')));
  f.sh('git checkout -qb mine; echo mine > b; git commit -qam mine; echo half > a; git gc -q');
  f.sh('git checkout -qb elsewhere', linked);
  await agents.top.do('sed -i 1s/1/top/ a; git commit -qam top');
  await agents.bottom.do('sed -i 9s/9/bottom/ a; git commit -qam bottom; echo notes > notes');
  t.equal(
    await agents.third.do('echo 3 > c; git add c; git commit -qm third; git branch --show-current'),
    'linked\n',
  );

  f.must(['commit', 'top', '--branch', 'agent/top']);
  await agents.top.do('sed -i 2s/2/two/ a; git commit -qam two');
  await Promise.all(Object.values(agents).map((agent) => agent.end()));
  for (const name of ['top', 'bottom']) f.must(['commit', name, '--branch', `agent/${name}`]);
  f.must(['commit', 'third', '--branch', 'agent/third'], linked);
  t.equal(said(f, 'git branch --show-current; git status -s'), 'mine M a');
  t.equal(said(f, 'git log --format=%s agent/top'), 'two top one');
  f.sh('git checkout -q a; git merge -q --no-edit agent/top agent/bottom agent/third');
  t.equal(said(f, 'sed -n "1,2p;9p" a; cat b c notes'), 'top two bottom mine 3 notes');
  t.equal(damage(f), '');
});

asUser('a branch comes home after the host has pruned what it rests on', (t, f) => {
  makeRepository(f, 'files');
  f.sh(`git gc -q; git switch -qc side; echo side > c; git add c; git commit -qm side
    git switch -q main; echo two >> b; git commit -qam two`);
  f.must([...FROZEN, 'echo mine >> a; git commit -qam mine; echo notes > notes']);
  f.must(['--name', 'switched', '--frozen', 'git switch -q side; echo more >> c']);
  f.sh(`git switch -q --orphan fresh; git commit -q --allow-empty -m fresh; git branch -qD main side
    git reflog expire --expire=now --all; git gc -q --prune=now`);
  for (const name of ['box', 'switched']) f.must(['commit', name, '--branch', name]);
  t.equal(said(f, 'git log --format=%s box~; git show box:notes'), 'mine two one notes');
  t.equal(said(f, 'git log --format=%s switched~; git show switched:c'), 'side one side more');
  t.equal(damage(f), '');
});
