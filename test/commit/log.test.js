// History is a log: an undo can be taken back, and a bare one means this project's latest commit.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { command, user } from '../helpers/users.js';

const test = playAs(tap, [user]);
const list = (f) => JSON.parse(f.must(['list', '--json']).stdout);
const commit = (f, line, options) => /undo (\w+)/.exec(f.must(['-y', line], options).stderr)[1];

test('undo and redo go to and fro, and a commit keeps its id', (t, f) => {
  f.sh('echo 0 > a; mkdir lib; echo x > lib/x; echo m > m');
  const trees = [f.tree()];
  const ids = [
    'echo 1 > a; mkdir d; echo w > d/w; ln d/w d/v',
    'echo 2 > a; mv lib src; mv m n',
  ].map((line) => {
    const id = commit(f, line);
    trees.push(f.tree());
    return id;
  });
  const after = (...words) => (f.must(words), f.tree());
  t.strictSame([after('undo'), after('undo')], [trees[1], trees[0]]);
  const { commits, undone } = list(f);
  t.strictSame([commits, undone.map(({ id }) => id)], [[], ids]);
  t.matchStrict(f.whatif(['undo', ids[0]]), { status: 1, stderr: `whatif redo ${ids[0]}` });
  t.strictSame([after('redo'), after('redo', ids[1])], [trees[1], trees[2]]);
  t.matchStrict(f.whatif(['redo']), { status: 1, stderr: 'no commit to redo' });
  t.strictSame(after('undo', ids[1]), trees[1]);
});

test('work after an undo is a conflict for the redo, and --force loses none', (t, f) => {
  f.must(['-y', 'echo theirs > a']);
  f.must(['undo']);
  f.sh('echo mine > a');
  t.matchStrict(f.whatif(['redo']), { status: 1, stderr: /nothing was redone.*\n.*a: created/ });
  f.must(['redo', '--force']);
  t.equal(f.read('a'), 'theirs\n');
  f.must(['undo']);
  t.equal(f.read('a'), 'mine\n');
  f.must(['redo', '--no-undo']);
  t.matchStrict(f.whatif(['undo']), { status: 1, stderr: 'redo was made with --no-undo' });
});

test('a bare undo keeps to its project, and passes over --persist', (t, f) => {
  f.sh('git init -q; mkdir sub ../other');
  f.must(['-y', 'touch mine'], { cwd: f.path('sub') });
  const other = commit(f, 'touch theirs', { cwd: f.path('../other') });
  f.must(['--name', 'box', '--persist', 'login', 'touch login']);
  f.must(['undo']);
  t.strictSame(['sub/mine', 'login', '../other/theirs'].map(f.exists), [false, true, true]);
  t.matchStrict(f.whatif(['undo']), { status: 1, stderr: `another project is ${other}` });
  t.equal(f.whatif(['redo'], { cwd: f.path('../other') }).status, 1);
});

test('it works in a directory that the commit has deleted', (t, f) => {
  f.sh('mkdir d; echo x > d/f');
  const whatif = `'${process.execPath}' '${command}'`;
  f.sh(`cd d; ${whatif} -y 'rm -r ../d'; test ! -e "$PWD"; ${whatif} undo`);
  t.equal(f.read('d/f'), 'x\n');
});

test('a -y run that changed nothing is where a bare undo stops', (t, f) => {
  f.must(['-y', 'touch work']);
  f.must(['-y', 'true']);
  f.whatif(['-y', 'false']);
  f.must(['true']);
  const workAfterUndo = () => (f.must(['undo']), f.exists('work'));
  t.strictSame([1, 2, 3].map(workAfterUndo), [true, true, false]);
});

test('a power cut that empties the record of such a run damages nothing', (t, f) => {
  f.must(['-y', 'true']);
  const [id] = readdirSync(join(f.store, 'commits'));
  f.sh(`: > "$WHATIF_HOME/commits/${id}/record.json"`);
  t.strictSame(list(f).damaged, []);
});

test('a touch in a new folder is no conflict, in a large commit either, and an edit is', (t, f) => {
  f.must([
    '-y',
    `mkdir -p node_modules src; (cd node_modules; seq 1200 | split -l 1 -a 4); echo 1 > src/f
     git init -q repo; cd repo; echo 2 > g; git add g; git commit -qm one`,
  ]);
  f.sh('echo 3 > src/f');
  t.matchStrict(f.whatif(['undo']), { status: 1, stderr: /1 path changed.*\n.*src\/f/ });
  f.sh('echo 1 > src/f; touch src repo/g repo/.git/objects/??/*; git -C repo status');
  f.must(['undo']);
  t.strictSame(Object.keys(f.tree()), ['.']);
});

test('a commit looks as its sandbox did, also when undone, or edited since', (t, f) => {
  f.sh('seq 3 > a; echo m > m; echo gone > gone; mkdir lib; printf "\\0" | tee bin > other');
  const line = 'echo 4 >> a; mv m n; rm gone; mkdir d; echo w > d/w; echo | tee -a bin other';
  f.must(['--name', 'box', line]);
  const look = (what) => [f.must(['diff', what]).stdout, f.summary(what)];
  const seen = look('box');
  const { commit: id } = JSON.parse(f.must(['commit', 'box', '--json']).stdout);
  t.match(f.must(['show']).stdout, /^ +a +modified \+1\n(.*\n)* +n +renamed from m$/m);
  f.must(['undo']);
  t.strictSame(look(id), seen, 'undone');
  f.must(['redo']);
  f.must(['-y', 'rm bin']);
  f.sh('echo later > a; rm -r d');
  t.strictSame(look(id), seen, 'from its copies, and from a later record');
  t.hasStrict(JSON.parse(f.must(['summary', id, '--json']).stdout), { commit: id, undone: false });

  f.sh('echo later > other');
  t.matchStrict(f.must(['diff', id, '--', 'other']), {
    stdout: 'cannot be compared',
    stderr: 'changed 1 file since',
  });
  t.matchStrict(f.whatif(['diff', id, '--since', '1']), { status: 2, stderr: 'no checkpoints' });
});

test('redo --name makes a sandbox, which merges with later work', (t, f) => {
  f.sh('seq 20 > a; mkdir lib; echo x > lib/x');
  f.must(['-y', 'sed -i 1s/.*/theirs/ a; mv lib src; mkdir d; echo w > d/w; chmod 500 d']);
  f.must(['undo']);
  f.sh('sed -i 20s/.*/mine/ a');
  const before = f.tree();
  f.must(['redo', '--name', 'again']);
  t.strictSame(f.tree(), before);
  t.matchStrict(f.whatif(['redo', '--name', 'again']), { status: 1, stderr: 'changes of its own' });
  t.equal(f.must(['--name', 'again', 'cat d/w src/x']).stdout, 'w\nx\n');
  t.matchStrict(f.whatif(['commit', 'again']), { status: 1, stderr: 'a: changed on the host' });
  f.must(['commit', 'again', '--merge']);
  t.equal(f.sh('grep -v "^[0-9]" a; ls; stat -c %a d'), 'theirs\nmine\na\nd\nsrc\n500\n');
});

playAs(tap)('a hard link that a record holds is redone, and is none of the host', (t, f) => {
  f.sh('echo same | tee a > b');
  const linked = () => f.sh('test a -ef b && echo linked || echo apart');
  f.must(['-y', 'ln -f a b']);
  f.must(['undo']);
  f.must(['redo', '--name', 'again']);
  t.equal(linked(), 'apart\n');
  const { commit: id } = JSON.parse(f.must(['commit', 'again', '--json']).stdout);
  t.strictSame([linked(), f.summary(id)], ['linked\n', ['b (new hard link)']]);
  f.must(['undo']);
  t.notMatch(f.must(['-y', 'echo more >> a']).stderr, 'hard link');
  f.must(['undo']);
  f.must(['redo', id]);
  t.strictSame([linked(), f.read('b')], ['linked\n', 'same\n']);
});

test('a commit that is streamed from disk looks the same, and is redone', (t, f) => {
  const streaming = fileURLToPath(new URL('../helpers/streaming-whatif.js', import.meta.url));
  const streamed = (...words) => f.exec([process.execPath, streaming, ...words]).stdout;
  f.sh('mkdir edit gone; seq 6 | split -l 1 - edit/; cp edit/* gone');
  const id = commit(f, 'sed -i s/$/x/ edit/*; rm -r gone; mkdir new; seq 7 12 | split -l 1 - new/');
  const [diff, tree] = [f.must(['diff', id]).stdout, f.tree()];
  t.equal(diff.match(/^diff /gm).length, 18);
  t.equal(streamed('diff', id), diff);
  streamed('undo');
  t.strictSame([f.exists('new'), streamed('diff', id)], [false, diff]);
  streamed('redo');
  t.strictSame(f.tree(), tree);
});
