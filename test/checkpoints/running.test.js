// A look, a checkpoint and a rewind while the command runs: from outside, and from inside.
import { join } from 'node:path';
import tap from 'tap';
import { removeHelper } from '../backends/clone/machines.js';
import { playAs } from '../helpers/fixture.js';
import { install } from '../helpers/installed.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { needsOverlay, needsProgram, root, STRANGER, user } from '../helpers/users.js';
import { Agent, BACKENDS } from './agent.js';

const test = playAs(tap);
const asUser = playAs(tap, [user]);

for (const backend of BACKENDS) {
  const on = `on the ${backend} backend`;
  const start = (t, f, ...flags) =>
    new Agent(t, f, ['--name', 'box', '--backend', backend, ...flags]);

  test(`look, checkpoint and rewind ${on}`, async (t, f) => {
    f.sh('echo 0 > a; mkdir old; echo o > old/o; echo h > h; ln h h2; touch -d 2001-01-01 .');
    const agent = start(t, f);
    await agent.do('echo 1 > a; mkdir d; echo "$PWD" > d/where; echo s > d/s; chmod 0 d/s');
    const first = ['a (modified)', 'd (created dir)', 'd/s (added)', 'd/where (added)'];
    t.strictSame(f.summary('box'), first);
    t.matchStrict(f.must(['diff', 'box', '--', 'd/where']), {
      stdout: `+${f.project}\n`,
      stderr: /is running/,
    });
    t.matchStrict(JSON.parse(f.must(['summary', 'box', '--json']).stdout), { running: true });
    t.matchStrict(f.whatif(['--name', 'box', 'true']), { status: 125, stderr: /in use/ });
    t.equal(f.must(['checkpoint', 'box', '-m', 'good']).stdout, '1\n');

    await agent.do('echo 2 > a; rm -r h d/where; mv old new; echo x > d/x; chmod 500 d');
    t.equal(await agent.do('whatif checkpoint'), '2\n');
    t.match(await agent.do('whatif diff --since 1 -- a'), /\n-1\n\+2\n$/);
    t.match(await agent.do('whatif list'), /^1 .* good\n2 /m);
    t.match(
      await agent.do('whatif rewind'),
      /checkpoint 1\b.*\n( {2}.*\n)+To take that back: whatif rewind --to 2/,
    );
    t.equal(
      await agent.do('cat a old/o h; ls . d; [ "$(cat d/where)" = "$PWD" ] && echo here'),
      '1\no\nh\n.:\na\nd\nh\nh2\nold\n\nd:\ns\nwhere\nhere\n',
    );
    t.strictSame(f.summary('box'), first);
    f.must(['rewind', 'box', '--to', '2']);
    t.equal(await agent.do('cat a new/o d/x; stat -c %a d d/s'), '2\no\nx\n500\n0\n');
    f.must(['rewind', 'box', '--to', '1']);
    // The host's version came back, so the host may go on with it.
    f.sh('echo host > old/o');
    t.equal((await agent.end()).status, 0);
    t.strictSame(f.summary('box'), first);
    f.must(['commit', 'box']);
    t.equal(
      f.sh('cat a old/o d/where; stat -c "%h %a" h d/s'),
      `1\nhost\n${f.project}\n2 644\n1 0\n`,
    );
  });

  asUser(`a checkpoint is of one moment ${on}`, async (t, f) => {
    const agent = start(t, f);
    const count = 'n=0; while :; do n=$((n+1)); echo $n >> a/log; echo $n >> z/log; done';
    await agent.do(`mkdir a z; echo 0 > a/log; echo 0 > z/log; (${count}) & counter=$!`);
    await agent.do('sleep 600 & stopped=$!; kill -STOP $stopped');
    for (let round = 0; round < 3; round++) f.must(['checkpoint', 'box']);
    t.equal(
      await agent.do('cut -d " " -f 3 /proc/$stopped/stat'),
      'T\n',
      'what was stopped stays so',
    );
    t.not(await agent.do('cut -d " " -f 3 /proc/$counter/stat'), 'T\n', 'the rest goes on');
    // whatif would wait for a process that is still writing.
    await agent.do('kill -KILL $counter $stopped; wait');
    await agent.end();
    for (const number of ['2', '3']) {
      f.must(['rewind', 'box', '--to', number]);
      const [a, z] = f.must(['--name', 'box', 'tail -qn 1 a/log z/log']).stdout.split('\n');
      t.ok(a - z === 0 || a - z === 1, `${a} and ${z}`);
    }
  });

  asUser(`from inside, nothing else can be reached ${on}`, async (t, f) => {
    f.must(['-y', 'echo done > committed']);
    f.must(['--name', 'other', 'echo secret > elsewhere']);
    const neighbour = new Agent(t, f, ['--name', 'running', '--backend', backend]);
    await neighbour.do('touch theirs');
    const agent = start(t, f);
    await agent.do('touch mine');
    const [host, listing] = [f.tree(), f.must(['list', '--json']).stdout];
    const refused = ['commit', 'commit box', 'commit other', 'undo', 'discard other', 'discard box']
      .concat(['diff other', 'summary running', 'list other', 'export other --format patch'])
      .concat([
        'checkpoint running',
        'rewind other --to 0',
        '--join running true',
        '--join box true',
      ]);
    const output = await agent.do(
      refused.map((words) => `whatif ${words} && echo "WORKED: ${words}"`).join('; '),
    );
    t.notMatch(output, /WORKED|secret|theirs/);
    await agent.do('whatif gc --all -y');
    const send = (verb) => `node -e 'net.connect(process.env.WHATIF_SOCKET ?? "/dev/.whatif")
      .on("data", (reply) => (console.log(String(reply)), process.exit()))
      .write(JSON.stringify({ verb: "${verb}" }) + "\\n")'`;
    for (const verb of ['commit', 'join', 'look', 'constructor'])
      t.match(await agent.do(send(verb)), /REFUSED/, verb);
    t.strictSame([f.tree(), f.must(['list', '--json']).stdout], [host, listing]);
    t.match(await agent.do('whatif summary box'), /mine \(added\)/);
    await Promise.all([agent.end(), neighbour.end()]);
  });

  asUser(`a conflict of a checkpoint outlasts a rewind to it, and a kill, ${on}`, async (t, f) => {
    f.sh('echo 0 > a');
    f.must(['--name', 'box', '--backend', backend, 'echo 1 > a']);
    f.must(['rewind', 'box', '--to', '0']);
    f.sh('echo host > a');
    const agent = start(t, f);
    await agent.do('whatif rewind --to 1');
    agent.child.kill('SIGKILL');
    await agent.ended;
    t.matchStrict(f.whatif(['commit', 'box']), { status: 1, stderr: /a: changed on the host/ });
  });

  playAs(
    tap,
    [user],
    needsMounts,
  )(`a full disk takes a rewind back ${on}`, async (t, f) => {
    await privateMounts(t, f);
    f.asRoot(tmpfs(join(f.top, 'state'), ',size=100m'));
    const agent = start(t, f);
    const big = (name) => `head -c 4000000 /dev/urandom > ${name}`;
    await agent.do(`echo 1 > a; ${big('big')}; whatif checkpoint; rm big; echo 2 > a`);
    // What the sandbox takes by itself depends on the files that lie about in /tmp.
    const free = Number(f.sh(`df --output=avail -B1 ${f.top}/state | tail -1`));
    f.sh(`head -c ${free - 2_200_000} /dev/zero > ${f.top}/state/filler`);
    t.match(
      await agent.do('whatif rewind'),
      /cannot rewind: .*no space.*\nThe sandbox is as it was/,
    );
    t.equal(await agent.do('cat a; ls'), '2\na\n');
    t.match(await agent.do('head -c 1500000 /dev/urandom > b; whatif checkpoint'), /no space/);
    f.sh(`rm ${join(f.top, 'state/filler')}`);
    t.equal(await agent.do('whatif rewind -q --to 1; cat a; ls'), '1\na\nbig\n');
    await agent.end();
  });
}

asUser('a kill in the middle of a rewind leaves the state from before it', async (t, f) => {
  // whatif dies when it hands the helper the first file to put back.
  const killer = join(f.home, 'killer.cjs');
  f.sh(`cat > ${killer}`, {
    input: `const { write } = require('net').Socket.prototype;
    require('net').Socket.prototype.write = function (data, ...rest) {
      if (/\\0copy\\0[^\\0]*checkpoints[^\\0]*\\0\\/proc/.test(data)) process.kill(process.pid, 9);
      return write.call(this, data, ...rest);
    };`,
  });
  const agent = new Agent(t, f, ['--name', 'box'], {
    env: { NODE_OPTIONS: `--require ${killer}` },
  });
  await agent.do('echo 1 > a; whatif checkpoint; echo 2 > a; touch b');
  t.equal(f.whatif(['rewind', 'box']).status, 1);
  t.equal((await agent.ended).signal, 'SIGKILL');
  t.match(f.must(['diff', 'box', '--', 'a']).stdout, /\+2\n$/);
  t.matchStrict(f.must(['summary', 'box']), {
    stdout: /b \(added\)/,
    stderr: /rewind was cut off/,
  });
});

asUser('a rewind leaves persisted paths alone, and never writes to a shared one', async (t, f) => {
  f.sh('mkdir out');
  f.must(['--name', 'box', 'touch out/a']);
  f.must(['rewind', 'box', '--to', '0']);
  const agent = new Agent(t, f, ['--name', 'box', '--share', 'out', '--persist', 'state/']);
  t.match(await agent.do('whatif rewind --to 1'), /out\/a: hidden, shared/);
  await agent.do('mkdir state; echo talk > state/log; touch b; whatif rewind --to 0');
  t.equal(await agent.do('cat state/log; ls . out'), 'talk\n.:\nout\nstate\n\nout:\n');
  await agent.end();
});

const needsPython = (who) => needsOverlay(who) || needsProgram('python3');
playAs(
  tap,
  [root],
  needsPython,
)('a write through a mapping is in the next checkpoint', (t, f) => {
  const script = `import mmap, os
file = open('db', 'w+b'); file.write(b'0\\n'); file.flush(); mapped = mmap.mmap(file.fileno(), 2)
for digit in b'123':
    mapped[0] = digit; os.system('whatif checkpoint')`;
  install(f);
  f.must(['--name', 'box', 'python3', '-c', script]);
  f.must(['rewind', 'box', '--to', '2']);
  t.match(f.must(['diff', 'box', '--', 'db']).stdout, /\+2\n$/);
});

asUser('a run on top of many changes has them all in its checkpoints', async (t, f) => {
  f.must(['--name', 'box', 'mkdir a b; cd a; seq 2100 | xargs touch; echo 1 > ../b/n']);
  const agent = new Agent(t, f, ['--name', 'box']);
  await agent.do('echo 2 > b/n; mkdir a/d; whatif checkpoint');
  await agent.do('rm a/7; echo x > a/8; touch a/d/f; whatif checkpoint; rm -r a');
  await agent.end();
  f.must(['rewind', 'box', '--to', '3']);
  t.strictSame(f.summary('box', '--since', '1'), [
    'a/7 (deleted)',
    'a/8 (modified)',
    'a/d (created dir)',
    'a/d/f (added)',
    'b/n (modified)',
  ]);
});

asUser('all of it works without the helper, as on macOS', async (t, f) => {
  removeHelper(f);
  const agent = new Agent(t, f, ['--name', 'box', '--backend', 'clone', '--unfenced']);
  await agent.do('echo 1 > a; whatif checkpoint; echo 2 > a');
  t.match(await agent.do('whatif commit box'), /cannot use the store/);
  t.equal(f.must(['--join', 'box', 'cat a; touch b']).stdout, '2\n');
  t.strictSame(f.summary('box'), ['a (added)', 'b (added)']);
  f.must(['rewind', 'box']);
  t.equal(await agent.do('cat a; ls'), '1\na\n');
  t.equal((await agent.end()).status, 0);
});

playAs(
  tap,
  [root, user],
  needsMounts,
)('it works with the layers in memory', async (t, f) => {
  await privateMounts(t, f);
  const layers = 'lowerdir=lower,upperdir=upper,workdir=work';
  f.asRoot(
    `cd ${f.top}; mkdir lower upper work; chown $OWNER upper; mount -t overlay -o ${layers} test state`,
  );
  const agent = new Agent(t, f, ['--name', 'box']);
  await agent.do('echo 1 > a; ln a b; whatif checkpoint; rm b; echo 2 > a');
  t.match(f.must(['diff', 'box']).stdout, /\+2\n$/);
  t.equal(await agent.do('whatif rewind -q; cat b; stat -c %h a'), '1\n2\n');
  agent.child.kill('SIGKILL');
  await agent.ended;
  f.must(['rewind', 'box', '--to', '2']);
  t.match(f.must(['diff', 'box']).stdout, /\+2\n$/, 'a checkpoint outlasts the layers');
});

asUser('the library reaches a sandbox that another handle runs', (t, f) => {
  install(f);
  const script = `import { open, run } from 'whatif';
    const { sandbox } = await run('true');
    const controller = new AbortController();
    const ended = sandbox.run('sh', ['-c', 'touch a; exec sleep 600'], { signal: controller.signal });
    const other = await open(sandbox.path);
    const count = () => other.changes().then(({ length }) => length, () => 0);
    do await new Promise((done) => setTimeout(done, 200));
    while ((await count()) === 0);
    console.log(await other.checkpoint('a'), await other.rewind(0), await count());
    controller.abort();
    await ended.catch(() => {});`;
  t.equal(f.exec(['node', '--input-type=module', '-e', script]).stdout, '1 { to: 0, from: 1 } 0\n');
});

asUser('a rewind to where a directory was renamed and made again makes no conflict', (t, f) => {
  install(f);
  f.sh('mkdir logs; echo old > logs/a');
  const rotate = 'mv logs logs.old; mkdir logs; echo new > logs/a';
  f.must(['-y', `${rotate}; whatif checkpoint; touch junk; whatif rewind`]);
  t.equal(f.sh('grep -r . * | sort'), 'logs.old/a:old\nlogs/a:new\n');
});

asUser('a rewind to where a directory was deleted makes no conflict of its entries', (t, f) => {
  install(f);
  f.sh('mkdir d; touch d/f');
  f.must(['-y', 'rm -r d; whatif checkpoint; touch d; whatif rewind']);
  t.notOk(f.exists('d'));
});

playAs(
  tap,
  [user],
  (who) => needsMounts(who) || needsProgram('setfacl'),
)('a rewind brings back owners, groups and ACLs that the sandbox cannot name', async (t, f) => {
  const listing = (top) => `find ${top} -printf '%p %U %G %m\\n' | sort; getfacl -Rn ${top} | sort`;
  f.asRoot(`mkdir -p host/team host/theirs; touch host/team/f host/odd host/theirs/f
    setfacl -m u:77:rw host/team/f; setfacl -d -m u:77:rx host/team
    chown -R $OWNER host; chgrp -R ${STRANGER.group} host/team; chgrp 78 host/odd
    chown -R 77:${STRANGER.group} host/theirs; chmod -R g+w host/theirs`);
  const make = `mkdir -p made/d; touch made/d/f; chgrp -R ${STRANGER.group} made
    setfacl -m u:77:r made/d/f; setfacl -d -m g:78:rx made/d; chmod g+s made/d`;
  const real = f.sh(`${make}; ${listing('host made')}; rm -r made`);

  const agent = new Agent(t, f, ['--name', 'box']);
  t.equal(await agent.do(`${make}; whatif checkpoint`), '1\n');
  t.equal(await agent.do('rm -rf host made'), '');
  f.must(['rewind', 'box']);
  t.equal(await agent.do('mv made/d/f made/f; mv made/f made/d/f'), '');
  await agent.end();
  t.strictSame(f.summary('box'), [
    'made (created dir)',
    'made/d (created dir)',
    'made/d/f (added)',
  ]);
  f.must(['commit', 'box']);
  t.equal(f.sh(listing('host made')), real);
});
