// Hard links and bind mounts come through a commit as the command left them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import tap from 'tap';
import { assertScriptFaithful } from '../helpers/faithful.js';
import { playAs } from '../helpers/fixture.js';
import { needsMounts } from '../helpers/mounts.js';
import { root, user } from '../helpers/users.js';

const test = playAs(tap);
const counts = (f, names) => f.sh(`stat -c %h ${names}`).trim().split('\n').map(Number);

for (const backend of ['overlay', 'clone']) {
  const flags = ['--backend', backend];

  test(`making and breaking links are changes on the ${backend}`, (t, f) => {
    const setUp = `echo same > a; cp a b; cp -p a c
      for name in p q r s; do echo $name > $name; ln $name $name$name; done; touch -d 2001-01-01 *`;
    const run = `ln -f a b; rm c; ln a c; cp -p p new; mv new pp; rm qq; cp -p q qq
      mv r moved; ln -f s ss`;
    const summary = assertScriptFaithful(t, f, setUp, run, { flags });
    t.strictSame(summary, [
      'b (hard link to a)',
      'c (hard link to a)',
      'moved (added)',
      'pp (no longer a hard link)',
      'qq (no longer a hard link)',
      'r (deleted)',
    ]);
    t.strictSame(counts(f, 'a b p q r'), [1, 1, 2, 2, 2], 'the record of the undo holds no link');
    f.must(['redo']);
    t.strictSame(counts(f, 'a p pp q qq rr'), [3, 1, 1, 1, 1, 2], 'nor does that of a commit');
  });

  playAs(tap, backend === 'clone' ? [root, user] : [root])(
    `a moved name stays linked in later runs on the ${backend}`,
    (t, f) => {
      f.sh('mkdir d; echo base > a; ln a d/b; touch other');
      const run = (line) => f.must([...flags, '--name', 'box', line]).stdout;
      run('mv a c; rm other');
      t.equal(run('echo one >> c; echo two >> d/b; stat -c %h c; cat c'), '2\nbase\none\ntwo\n');
      f.must(['rewind', 'box', '--to', '1']);
      run('echo three >> c; mv d e');
      f.must(['commit', 'box', '--only', 'other']);
      t.equal(run('echo four >> e/b; cat c'), 'base\nthree\nfour\n');
      f.must(['commit', 'box']);
      t.equal(f.tree()['e/b'], `${f.tree().c} = c`);
    },
  );
}

playAs(tap, [root])('the names of a changed file are committed together', (t, f) => {
  f.sh('echo base > a; ln a b; ln a c; echo x > x; ln x x2');
  f.must(['--name', 'box', 'echo more >> a; ln x y; rm x; echo new > x']);
  f.must(['commit', 'box', '--', 'b', 'x']);
  t.strictSame(counts(f, 'a'), [3]);
  t.strictSame([f.read('c'), f.read('y')], ['base\nmore\n', 'x\n']);
});

playAs(tap, [user])('what cannot reach the other names disturbs the run', (t, f) => {
  const lines = {
    a: 'mv a a3; echo more >> a3',
    b: 'echo more >> b; rm b',
    c: 'chmod 600 c; chmod 640 c2',
    d: 'echo more >> d; touch d; mv d d3',
    e: 'ln e e3; mv e3 e2 || :',
  };
  const isDisturbed = (...earlier) => {
    const line = earlier.pop();
    const name = ['--name', line.replace(/\W/g, '')];
    for (const each of earlier) f.must([...name, each]);
    const { disturbances } = JSON.parse(f.whatif([...name, '--json', line]).stdout);
    return disturbances.some(({ text }) => /other hard links/.test(text));
  };
  f.sh('for name in a b c d e; do echo $name > $name; ln $name ${name}2; done');
  for (const line of Object.values(lines)) t.ok(isDisturbed(line), line);
  t.ok(isDisturbed('mv a a3', 'echo later >> a3'), 'in a later run too');
  t.notOk(
    isDisturbed('rm a; echo new > a; mv a a3; chmod 600 b b2; chmod u+w c; rm c c2; touch d'),
  );
});

for (const backend of ['overlay', 'clone']) {
  playAs(
    tap,
    [root, user],
    needsMounts,
  )(`a container's file sees a write on the ${backend}, and not a replacement`, async (t, f) => {
    f.sh('echo old > written; echo old > replaced; touch ../written ../replaced');
    // As a container does, it has the mounts in a namespace of its own.
    const script = `for name in written replaced; do mount --bind $name ../$name; done; echo; read line`;
    const container = spawn(
      'unshare',
      ['--mount', '--propagation', 'private', 'sh', '-ec', script],
      {
        cwd: f.project,
        stdio: ['pipe', 'pipe', 'inherit'],
      },
    );
    await once(container.stdout, 'data');
    const seen = () => f.asRoot(`cd /proc/${container.pid}/root${f.home}; cat written replaced`);
    try {
      const run = (line) => f.must(['--backend', backend, '--name', 'box', line]);
      run('echo new > written; sed -i s/old/new/ replaced');
      run('true');
      f.must(['commit', 'box']);
      t.strictSame([seen(), f.read('replaced')], ['new\nold\n', 'new\n']);
      f.must(['undo']);
      t.equal(seen(), 'old\nold\n');
    } finally {
      container.stdin.end('\n');
      await once(container, 'exit');
    }
  });
}
