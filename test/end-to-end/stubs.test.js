// Root's overlays copy no data for a large file that is moved, linked or given other attributes.
// stubs-property.test.js has the routes by which such a file reaches the host.
import tap from 'tap';
import { compileProgram } from '../helper/compile.js';
import { during } from '../helpers/during.js';
import { playAs } from '../helpers/fixture.js';
import { root } from '../helpers/users.js';

const test = playAs(tap, [root]);

/** Makes files of 1.3 MB, each with lines of its own. */
const large = (...names) => names.map((name) => `seq -f '${name} %g' 150000 > ${name}`).join('; ');
const inStore = (f) => Number.parseInt(f.sh('du -sk --exclude=cache "$WHATIF_HOME"'));
const inodes = (f, names) => f.sh(`stat -c '%i %h' ${names}`);
const everything = (f) => f.tree(f.project, { times: true, xattrs: true });
// cap_net_raw=p
const CAPABILITY = '0x0000000200200000000000000000000000000000';

test('no data is copied, and each file keeps its inode and attributes', (t, f) => {
  const start = `mkdir d; ${large('a', 'b', 'c', 'e', 'd/in')}; echo small > s; touch -d 2020-01-01 * d/*
    setfattr -n user.old -v 1 a; setfattr -n security.capability -v ${CAPABILITY} b s`;
  const line = `mv a t; mv b a; mv t b; setfattr -x user.old b; setfacl -m u:7:r b; chown 5:6 c
    touch -d 2021-01-01 e; mkdir new; mv d/in new/out; rm -r d; chmod 4711 new/out; mv s s2`;
  f.sh(`mkdir ../real; cd ../real; ${start}; ${line}`);
  f.sh(start);
  const [before, numbers] = [everything(f), inodes(f, 'a b c e d/in')];

  f.must(['--name', 'box', line]);
  t.ok(inStore(f) < 1000, 'the sandbox has no data');
  const look = 'cksum a b c e new/out';
  t.equal(f.must(['--name', 'box', look]).stdout, f.sh(`cd ../real; ${look}`), 'in a later run');
  f.must(['commit', 'box']);
  t.strictSame(everything(f), f.tree(`${f.home}/real`, { times: true, xattrs: true }));
  t.equal(inodes(f, 'b a c e new/out'), numbers);
  f.must(['-y', 'ln e e2']);
  t.ok(inStore(f) < 1000, 'nor have the records');
  f.must(['undo']);
  f.must(['undo']);
  t.strictSame(everything(f), before);
  t.equal(inodes(f, 'a b c e d/in'), numbers);
});

test('a moved file whose original the host has changed is refused, with --force too', async (t, f) => {
  f.sh(large('edited', 'gone', 'swapped', 'early', 'kept'));
  const line = 'for name in *; do mv $name $name.new; done';
  await during(f, ['--name', 'box'], line, 'echo short > early', ':');
  f.sh(
    'printf X | dd of=edited conv=notrunc status=none; rm gone; cp -p kept x; truncate -r swapped x; mv x swapped',
  );
  const host = f.tree();
  const lost = ['early', 'edited', 'gone', 'swapped'];

  t.match(f.whatif(['commit', 'box']).stderr, /4 paths changed on the host/);
  for (const words of [
    ['commit', 'box', '--force'],
    ['--name', 'box', 'true'],
    ['-L', 'box', 'true'],
  ]) {
    const { status, stderr } = f.whatif(words);
    t.not(status, 0);
    t.strictSame(
      [...stderr.matchAll(/(\w+)\.new.*its content was in/g)].map(([, name]) => name),
      lost,
    );
  }
  t.match(
    f.whatif(['export', 'box', '--force', '--format', 'tar', '-o', '../t']).stderr,
    /gone\.new.*cannot be read/,
  );
  t.notMatch(f.must(['diff', 'box']).stdout, /^\+(short|X|kept)/m);
  t.strictSame(f.tree(), host);

  f.must(['discard', 'box', '--', ...lost.map((name) => `${name}.new`)]);
  f.must(['commit', 'box']);
  t.equal(f.tree()['kept.new'], host.kept);
});

test('no zeros are committed for what the host has cut off an original', async (t, f) => {
  f.sh(`${large('a')}; echo some words > b`);
  const [first, second] = ['mv a moved; chmod +x b', 'echo more | tee -a moved b'];
  await during(f, ['--name', 'box'], first, 'echo short | tee a b', second);
  const host = f.tree();
  t.match(
    f.whatif(['commit', 'box', '--force']).stderr,
    /\/b: it has zeros.*\/moved: it has zeros/s,
  );
  t.strictSame(f.tree(), host);
});

test('a new mode meets an edit of the host as a conflict, and never takes the edit back', (t, f) => {
  f.sh(large('a'));
  f.must(['--name', 'box', 'chmod 700 a']);
  f.sh('echo later >> a');
  t.match(f.whatif(['commit', 'box']).stderr, /changed on the host/);
  f.must(['commit', 'box', '--force']);
  t.equal(f.sh('stat -c %a a; tail -n 2 a'), '700\na 150000\nlater\n');
});

test('another commit moves the original, and its undo brings that back', (t, f) => {
  f.sh(large('a'));
  const content = f.read('a');
  f.must(['--name', 'box', 'mv a b']);
  f.must(['-y', 'mv a c']);
  t.match(f.whatif(['commit', 'box', '--force']).stderr, /its content was in/);
  f.must(['undo']);
  f.must(['commit', 'box']);
  t.equal(f.read('b'), content);

  f.sh('echo later >> b');
  t.match(f.whatif(['undo']).stderr, /changed on the host/);
  f.must(['undo', '--force']);
  t.equal(f.read('a'), `${content}later\n`, 'a forced undo takes the edit along');
});

test('a branch, a merge and a check read the bytes of the original', (t, f) => {
  f.sh(`${large('a')}; seq -f 'm %g' 15000 > m; git init -q; git add .; git commit -qm start`);
  f.must(['--name', 'box', 'mv a b; chmod +x m']);
  f.must(['commit', 'box', '--branch', 'moved']);
  t.equal(f.sh('git rev-parse moved:b moved:m'), f.sh('git rev-parse HEAD:a HEAD:m'));

  f.must(['--name', 'other', 'chmod +x m']);
  f.sh('echo later >> m');
  f.must(['commit', 'other', '--merge']);
  t.equal(f.sh('test -x m; tail -n 2 m'), 'm 15000\nlater\n');
  t.equal(f.whatif(['check', 'chmod $(stat -c %a a) a']).status, 0);
});

test('a file at a path too long for a redirect can be moved and linked', (t, f) => {
  const deep = `${'x'.repeat(200)}/${'y'.repeat(100)}`;
  f.sh(`mkdir -p ${deep}; cd ${deep}; ${large('a', 'b')}`);
  const content = f.read(`${deep}/a`);
  const script = `fs.renameSync('${deep}/a', 'a'); fs.linkSync('${deep}/b', 'b')`;
  f.must(['-y', process.execPath, '-e', script]);
  t.equal(f.read('a'), content);
  t.equal(f.sh('stat -c %h b'), '2\n');
});

test('an overlay without metacopy copies the data, that of earlier runs too', (t, f) => {
  f.sh(large('a', 'b'));
  const wanted = [f.read('a'), f.read('b')];
  f.must(['--name', 'box', 'mv a c']);
  f.prefix = [compileProgram(t, ['test/network/take-listener.c'])];
  t.equal(f.must(['-x', '--name', 'box', 'mv b d; cat c']).stdout, wanted[0]);
  f.prefix = [];
  f.sh('rm a b');
  f.must(['commit', 'box']);
  t.strictSame([f.read('c'), f.read('d')], wanted);
});
