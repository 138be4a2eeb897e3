// --join, and explore on a running sandbox.
import { once } from 'node:events';
import { createServer } from 'node:net';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { needsMounts } from '../helpers/mounts.js';
import { root, STRANGER, user } from '../helpers/users.js';
import { Agent, BACKENDS } from './agent.js';

const test = playAs(tap);

for (const backend of BACKENDS) {
  test(`a joined command has the same view and limits on the ${backend} backend`, async (t, f) => {
    f.sh('mkdir old; echo o > old/o; echo key > ~/private');
    const limits = ['--hide', `${f.home}/private`, '--hide-secrets'];
    const agent = new Agent(t, f, ['--name', 'box', '--backend', backend, ...limits]);
    await agent.do('echo agent > a');

    const line = `cat a; echo joined > b; node -e 'fs.renameSync("old", "new")'; touch ~/outside;
      cat ~/private; echo "$WHATIF $MINE [$API_TOKEN]"; grep CapEff /proc/self/status; exit 7`;
    const env = { MINE: 'mine', API_TOKEN: 'secret' };
    const capabilities = await agent.do('grep CapEff /proc/self/status');
    t.matchStrict(f.whatif(['--join', 'box', line], { env }), {
      status: 7,
      stdout: new RegExp(`^agent\n1 mine \\[\\]\n${capabilities}$`),
    });
    t.equal(await agent.do('cat b new/o'), 'joined\no\n');
    t.strictSame([f.exists('b'), f.exists('../outside')], [false, false]);
    t.equal(f.must(['explore', 'box'], { input: 'whatif checkpoint' }).stdout, '1\n');
    t.matchStrict(f.whatif(['--join', 'box', '-x', 'true']), {
      status: 2,
      stderr: /does not go with/,
    });
    t.equal(f.whatif(['--join', 'box', '--timeout', '0.1s', 'sleep', '600']).status, 124);

    const last = "trap 'echo last > c; exit 0' TERM; echo ready; sleep 600 & wait";
    const waiting = f.start(['--join', 'box', last]);
    await waiting.printed('ready');
    t.notMatch(await agent.end(), { stderr: /background/ });
    t.matchStrict(await waiting.ended, { status: 143, stderr: /the sandbox box has ended/ });
    t.match(f.summary('box').join(), /b \(added\),c \(added\),new \(renamed from old\)/);
    t.matchStrict(f.whatif(['--join', 'box', 'true']), {
      status: 125,
      stderr: /no command is running/,
    });
  });

  playAs(tap, [user])(`a joined command ends with a killed ${backend} sandbox`, async (t, f) => {
    const agent = new Agent(t, f, ['--name', 'box', '--backend', backend]);
    await agent.do('true');
    const waiting = f.start(['--join', 'box', 'echo ready; exec sleep 600']);
    await waiting.printed('ready');
    agent.child.kill('SIGKILL');
    t.matchStrict(await waiting.ended, { stderr: /has ended/ });
  });
}

test('a joined command has the same network', async (t, f) => {
  const server = createServer((socket) => socket.end()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.teardown(() => server.close());
  const { port } = server.address();
  const connect = `net.connect(${port}, '127.0.0.1').on('connect', process.exit)`;
  for (const [flags, status] of [
    [['-x'], 1],
    [['--allow-host', `localhost:${port}`], 0],
  ]) {
    const agent = new Agent(t, f, ['--name', 'box', ...flags]);
    await agent.do('true');
    const joined = f.start(['--join', 'box', 'node', '-e', connect]);
    t.equal((await joined.ended).status, status, flags[0]);
    await agent.end();
    // The sandbox would remember -x.
    f.must(['discard', 'box']);
  }
});

playAs(tap, [root])('it is the same user, and only the owner can join', async (t, f) => {
  f.sh('chmod 777 .; echo private > key; chmod 600 key');
  const agent = new Agent(t, f, ['--name', 'box', '--user', `${STRANGER.uid}`]);
  t.equal(await agent.do('whatif checkpoint'), '1\n');
  const diff = await agent.do('rm -f key; echo seen > new; whatif diff');
  t.strictSame(
    [/seen/.test(diff), /private/.test(diff)],
    [true, false],
    'it learns nothing by a diff',
  );
  t.equal(f.must(['--join', 'box', 'id', '-u']).stdout, `${STRANGER.uid}\n`);
  const directory = `${f.store}/sandboxes/box`;
  const env = { WHATIF_HOME: `${f.top}/none` };
  t.matchStrict(f.whatif(['--join', directory, 'echo in'], { as: user, env }), {
    stdout: /^$/,
    stderr: /whatif: /,
  });
  await agent.end();
});

playAs(
  tap,
  [user],
  needsMounts,
)("a joined command gets help with others' files", async (t, f) => {
  f.asRoot(`mkdir team; echo 0 > team/f; chown -R $OWNER team; chgrp -R ${STRANGER.group} team`);
  const agent = new Agent(t, f, ['--name', 'box']);
  await agent.do('true');
  f.must(['--join', 'box', `echo 1 >> team/f; mv team crew; touch g; chgrp ${STRANGER.group} g`]);
  f.must(['checkpoint', 'box']);
  await agent.do('echo 2 >> crew/f; rm g; whatif rewind');
  await agent.end();
  f.must(['commit', 'box']);
  t.equal(f.sh('cat crew/f; stat -c %g crew crew/f g'), `0\n1\n${`${STRANGER.group}\n`.repeat(3)}`);
});
