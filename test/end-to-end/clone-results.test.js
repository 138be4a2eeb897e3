// What real tools make in a clone must work at the real path after a commit.
import { readdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import {
  asUser,
  CLONE,
  needsFence,
  needsPosix,
  playOn,
  withoutHelper,
} from '../backends/clone/machines.js';
import { checkout, needsProgram } from '../helpers/users.js';

const test = playOn(tap, [asUser], () => needsPosix() || needsFence());
const testBoth = playOn(tap, [asUser, withoutHelper], needsPosix);
const inBox = (f, script, options) =>
  f.must([...CLONE, '--name', 'box', 'sh', '-ec', script], options);
const commit = (f, script, options) => f.must([...CLONE, '-y', 'sh', '-ec', script], options);
/** The text files and links that still name something in the store. */
const leftovers = (f) =>
  f.sh('grep -rlIF "$WHATIF_HOME" . || :; find . -lname "$WHATIF_HOME/*"').trim();

test(
  'a virtualenv works in a second run, and on the host',
  (t, f) => {
    inBox(
      f,
      `python3 -m venv --without-pip v
      printf '#!%s\\nimport sys, mine; print(sys.prefix)\\n' "$PWD/v/bin/python" > v/bin/tool
      chmod 555 v/bin/tool; mkdir src; touch src/mine.py
      echo "$PWD/src" > "$(echo v/lib/*/site-packages)/mine.pth"; v/bin/tool`,
    );
    commit(f, 'true');
    const again = '. v/bin/activate; test "$(tool)" = "$PWD/v"';
    f.must([...CLONE, '--name', 'box', '-y', 'sh', '-ec', again]);
    t.equal(f.sh('. v/bin/activate; tool'), `${f.path('v')}\n`);
    const changed = 'echo "print(1)" > src/mine.py; test "$(v/bin/tool | xargs)" = "1 $PWD/v"';
    t.notMatch(f.must([...CLONE, '--dry-run', changed]).stdout, 'v/bin/tool', "the host's too");
    t.match(f.sh('ls src/__pycache__; ls -l v/bin/tool'), /\.pyc\n-r-xr-xr-x/);
    t.equal(leftovers(f), '');
  },
  needsProgram('python3'),
);

test(
  'a CMake build with libraries runs, is up to date, and builds again',
  (t, f) => {
    f.sh(`cat > CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.10)
project(p C)
add_library(shared SHARED shared.c)
add_library(fixed STATIC fixed.c)
add_executable(app main.c)
target_link_libraries(app shared fixed)
END
      echo 'int shared(void) { return 1; }' > shared.c
      printf '#include <assert.h>\\nint fixed(int n) { assert(n); return 10; }' > fixed.c
      printf '#include <stdio.h>\\nint shared(void), fixed(int);
        int main(void) { printf("%%d", shared() + fixed(1)); }' > main.c`);
    inBox(f, 'cmake -B build -DCMAKE_BUILD_TYPE=Debug; cmake --build build');
    t.equal(f.must([...CLONE, '--name', 'box', '-y', 'build/app']).stdout, '11');
    t.equal(leftovers(f), '');
    t.equal(f.sh('build/app'), '11');
    t.match(
      f.sh('sed -i s/1/2/ shared.c; cmake --build build | grep Building; build/app'),
      /^[^\n]*shared\.c\.o\n12$/,
    );
  },
  needsProgram('cmake') || needsProgram('make') || needsProgram('cc'),
);

test(
  'a program that needs the path of the clone is not committed unasked, even by a later run',
  (t, f) => {
    f.sh(`echo 'int puts(const char *); int main(void) { return puts(DATA); }' > main.c`);
    inBox(f, 'cc -g -DDATA="\\"$PWD/data\\"" -o bad main.c; cc -g -DDATA=\\"\\" -o good main.c');
    const { status, stderr } = f.whatif([...CLONE, '--name', 'box', '-y', 'true']);
    t.strictSame([status, f.exists('bad')], [1, false]);
    t.match(stderr, /project\/bad holds\s+the\s+clone's/);
    f.must([...CLONE, '--name', 'box', '-y', 'rm', 'bad']);
    t.ok(f.exists('good'));
  },
  needsProgram('cc'),
);

test('a pnpm project has no store in it, and pnpm goes on with it on the host', (t, f) => {
  f.sh(`for name in one two; do
      mkdir package; printf '#!/usr/bin/env node\\nconsole.log("%s")' $name > package/bin.js
      echo '{"name":"'$name'","version":"1.0.0","bin":"bin.js"}' > package/package.json
      tar czf $name.tgz package; rm -r package
    done; echo {} > package.json`);
  const pnpm = join(checkout, 'node_modules/.bin/pnpm');
  const add = `${pnpm} add --offline`;
  commit(f, `${add} ./one.tgz`);
  t.ok(f.exists('../.local/share/pnpm/store'));
  t.equal(f.sh('find . -name "*pnpm-store*"'), '');
  t.equal(leftovers(f), '');
  t.equal(f.sh('node_modules/.bin/one'), 'one\n');
  t.equal(f.sh(`${add} ./two.tgz >&2; node_modules/.bin/two; node_modules/.bin/one`), 'two\none\n');
  commit(f, `${pnpm} remove one`);
  t.strictSame(readdirSync(f.path('node_modules/.bin')), ['two']);
});

testBoth(
  'symlinks lead into the clone during the run, and to the real place after it',
  (t, f, machine) => {
    f.sh('mkdir d ../other; echo old > d/a; ln -s "$PWD/d" old; ln -s "$PWD/d" moved');
    const other = join(f.home, 'other');
    const relative = `node -p 'path.relative(".", "${other}")'`;
    // Without a fence, even the host's own link must not lead to the original.
    inBox(
      f,
      `echo new > ${machine === asUser ? 'd' : 'old'}/a; mv moved there; ln -s "$PWD/d/a" new; ln -s "$(${relative})" up`,
    );
    t.equal(f.read('d/a'), 'old\n');
    t.strictSame(
      f.summary('box').map((line) => line.split(' ')[0]),
      ['d/a', 'moved', 'new', 'there', 'up'],
    );
    t.equal(inBox(f, 'cat new').stdout, 'new\n');
    f.must(['commit', 'box']);
    t.strictSame(
      ['old', 'there', 'new', 'up'].map((name) => readlinkSync(f.path(name))),
      [f.path('d'), f.path('d'), f.path('d/a'), '../other'],
    );
    const { status, stderr } = f.whatif([...CLONE, '-y', 'ln -s "$(mktemp)" lost']);
    t.equal(status, 1);
    t.match(stderr, /lost leads\s+into/);
  },
);

test('a file that is made again with the same path in it has no new content', (t, f) => {
  const make = 'pwd > where; touch -t 200101010000 where';
  f.sh(`${make}; ln where twin`);
  inBox(f, make);
  t.strictSame(f.summary('box'), []);
});

test('git finds a clean tree clean, and an edit that keeps size and mtime', (t, f) => {
  // The files are older than their index, which is then not "racy" to git.
  f.sh(`for kind in 2:sha1 4:sha256; do (
      git init -q --object-format=\${kind#*:} r\${kind%:*}; cd r\${kind%:*}
      mkdir dir; echo 1 > dir/a; echo 2 > dir/b; echo 3 > c; touch -t 200101010000 dir/* c
      git add .; git update-index --index-version \${kind%:*}; git commit -qm one
    ) done`);
  const each = (script) => `for r in r2 r4; do (cd $r; ${script}) done`;
  for (let run = 0; run < 2; run++) {
    t.equal(inBox(f, each('git diff-index --name-only HEAD; git status -s')).stdout, '');
    t.strictSame(f.summary('box'), []);
  }
  const { stdout } = inBox(f, each('mv dir/b dir/a; git commit -qam two; git show HEAD:dir/a'));
  t.equal(stdout, '2\n2\n');
  t.equal(inBox(f, each('git diff-index --name-only HEAD')).stdout, '');
  f.must(['commit', 'box']);
  t.equal(f.sh(each('git diff-index --name-only HEAD c; git status -s; git fsck')), '');
});

testBoth('git worktrees and clones are made, and committed in', (t, f) => {
  f.sh('git init -q; echo a > a; git add .; git commit -qm one; git worktree add -q ../side');
  const side = { cwd: join(f.home, 'side') };
  const before = f.tree(f.home);
  inBox(f, 'echo b > b; git add b; git commit -qm two', side);
  inBox(f, 'git diff-index --quiet HEAD; git commit -q --allow-empty -m three', side);
  t.strictSame(f.tree(f.home), before);
  f.must(['commit', 'box'], side);
  t.equal(f.sh('git log --format=%s; git status -s', side), 'three\ntwo\none\n');

  commit(f, 'git worktree add -q inner; git clone -q . copy');
  commit(f, 'cd inner; git commit -q --allow-empty -m four');
  t.equal(leftovers(f), '');
  t.equal(f.sh('cd copy; git fetch -q; git log -1 --format=%s origin/inner'), 'four\n');
  t.notMatch(f.sh('git -C inner status -s; git worktree list'), 'prunable');
});

test(
  'zsh has its here-documents, and a socket fits into the private TMPDIR',
  (t, f) => {
    const socket = `net.createServer().listen(os.tmpdir() + "/${'s'.repeat(60)}", process.exit)`;
    const script = `cat > config <<END\nnew\nEND\nnode -e '${socket}'; ls $TMPDIR; echo $TMPDIR`;
    const [name, temp] = f.must([...CLONE, '-y', 'zsh', '-ec', script]).stdout.split('\n');
    t.strictSame([f.read('config'), name, f.exists(temp)], ['new\n', 's'.repeat(60), false]);
  },
  needsProgram('zsh'),
);
