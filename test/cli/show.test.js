// What whatif tells with no question: `show`, the order of `diff`, and the end of a named run.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { user } from '../helpers/users.js';

const test = playAs(tap, [user]);

test('show gives the whole review in a pipe', (t, f) => {
  const long = 'long-'.repeat(40);
  f.sh('git init -q; seq 9 > a; seq 9 > b; seq 300 | xargs touch; git add .; git commit -qm one');
  f.must([
    ...['--name', 'box'],
    `for n in $(seq 25); do echo $n >> a; git commit -qam "step $n"; done; mv b c
     for n in $(seq 300); do echo x > $n; done; touch ${long} "$(printf 'bell\\a')"
     echo 'export X=1' >> ~/.bashrc`,
  ]);
  const { stdout } = f.must(['show', 'box']);
  t.equal(stdout.match(/^ +\d+ +modified \+1$/gm).length, 300, 'no row is folded');
  t.equal(stdout.match(/step \d+$/gm).length, 25, 'nor is a finding cut');
  for (const text of ['High impact', '+ export X=1', 'renamed from b', long, '"bell\\a"'])
    t.ok(stdout.includes(text), text);
  t.notMatch(stdout, /[^\P{Cc}\n]/u, 'it has no colour, and no name acts on a terminal');
  t.notMatch(f.must(['show', '--only', 'a']).stdout, 'renamed from', 'the filters apply');
});

test('at a terminal, a named run ends with its count and the next command', async (t, f) => {
  const terminal = await Terminal.whatif(t, f, ['--name', 'box', '--ignore', 'b', 'touch a b']);
  await terminal.ended;
  t.match(terminal.text, 'box has 2 changes. To decide: whatif review box --ignore b');
  t.equal(f.must(['--name', 'box', 'touch c']).stderr, '', 'a script is told nothing');
});

test("diff begins with the user's own files", (t, f) => {
  f.sh('git init -q; echo /.deps/ > .gitignore');
  const names = [
    'package.json',
    'src/a',
    '../.profile',
    'Cargo.lock',
    '.deps/a/b',
    'node_modules/x',
  ];
  f.keep(`for name in ${names.join(' ')}; do mkdir -p $(dirname $name); echo 1 > $name; done`);
  t.strictSame(f.must(['diff']).stdout.match(/(?<=^\+\+\+ b\/).*/gm), names);
});
