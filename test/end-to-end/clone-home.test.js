// The clone covers the home: whole if it is small, and otherwise within a budget.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { BUDGET } from '#src/backends/clone/copy/budget.js';
import {
  asUser,
  CLONE,
  lockedDown,
  needsFence,
  needsPosix,
  playOn,
  withoutHelper,
} from '../backends/clone/machines.js';
import { needsLinux } from '../helpers/users.js';

const test = playOn(tap, [asUser], () => needsPosix() || needsFence());
const testBoth = playOn(tap, [asUser, withoutHelper], needsPosix);
const guarded = playOn(tap, [lockedDown], () => needsLinux() || needsFence());
const flat = (text) => text.replace(/\s+/g, ' ');
const inHome = (f, box) => f.summary(box).map((line) => line.replaceAll(f.home, '~'));
/** A file that no budget has room for, which takes no time to make. */
const huge = (path) => `node -e 'fs.writeFileSync("${path}", Buffer.alloc(${BUDGET.bytes / 4}))'`;

testBoth('what is installed in the home is reviewed, committed, used and undone', (t, f) => {
  f.sh(`mkdir ~/dotfiles ~/../data; echo "PATH=$HOME/old:\\$PATH" > ~/dotfiles/profile
    ln -s ~/dotfiles/profile ~/.profile; echo "prefix=$HOME/.prefix" > ~/.npmrc
    mkdir package; echo '{"name":"tiny","version":"1.0.0","bin":"tiny.js"}' > package/package.json
    printf '#!/usr/bin/env node\\nconsole.log("tiny")' > package/tiny.js; tar czf tiny.tgz package`);
  const env = {
    PATH: `${f.home}/.prefix/bin:${f.env.PATH}`,
    XDG_DATA_HOME: join(f.top, 'data'),
  };
  const before = f.tree(f.home);
  const run = (...words) => f.must([...CLONE, '--name', 'box', ...words], { env }).stdout;
  run('npm', 'install', '--global', '--offline', '--no-audit', '--silent', './tiny.tgz');
  run('cp', 'tiny.tgz', join(f.home, 'named.tgz'));
  t.equal(run('tiny; echo "TOOL=$HOME/x" >> ~/.profile; echo d > "$XDG_DATA_HOME/d"'), 'tiny\n');
  t.strictSame([f.tree(f.home), f.exists('../../data/d')], [before, false]);
  t.strictSame(
    inHome(f, 'box').filter((line) => !/^~\/\.(npm|prefix)[/ ]/.test(line)),
    [`${f.top}/data/d (added)`, '~/dotfiles/profile (modified)', '~/named.tgz (added)'],
  );

  f.must(['commit', 'box']);
  t.equal(f.read('../.profile'), `PATH=${f.home}/old:$PATH\nTOOL=${f.home}/x\n`);
  t.equal(f.sh('tiny; cat "$XDG_DATA_HOME/d"', { env }), 'tiny\nd\n');
  f.must(['undo']);
  t.strictSame(f.tree(f.home), before);
});

test('a run may start in the home, and may move or remove the project', (t, f) => {
  f.sh('mkdir -p ~/src/app; echo a > ~/src/app/a; echo b > ~/src/b');
  f.must([...CLONE, '-y', 'echo x >> .profile'], { cwd: f.home });
  t.equal(f.read('../.profile'), 'x\n');
  const cwd = join(f.home, 'src', 'app');
  f.must([...CLONE, '-y', 'echo c > c; mv ~/src ~/code'], { cwd });
  t.equal(f.sh('cd; ls; cat code/b code/app/*'), 'code\nproject\nb\na\nc\n');
  f.must([...CLONE, '-y', 'rm -r ~/code'], { cwd: join(f.home, 'code', 'app') });
  t.strictSame(readdirSync(f.home), ['.profile', 'project']);
});

test('no kept clone has the store, a secret of the home or a part of another root', (t, f) => {
  f.env.WHATIF_HOME = join(f.home, '.local', 'state', 'whatif');
  f.sh(
    'mkdir ~/.ssh; echo SECRET > ~/.ssh/key; echo SECRET > ~/.netrc; echo ONCE > a; cd; seq 60 | xargs touch',
  );
  for (let run = 0; run < 2; run++) {
    const { stdout } = f.must([...CLONE, '-y', 'cat ~/.ssh/key ~/.netrc; ls ~/.local/state']);
    t.equal(stdout, 'SECRET\nSECRET\n');
  }
  t.equal(f.sh('grep -rl SECRET "$WHATIF_HOME" || :; find "$WHATIF_HOME"/* -name whatif'), '');
  t.ok(f.sh('grep -rl ONCE "$WHATIF_HOME" | wc -l') <= 1);
});

guarded(
  'a large home: documents are read, and caches are copied as they are written',
  async (t, f) => {
    const many = `seq ${BUDGET.entries} | xargs touch`;
    f.sh(`cd; mkdir -p papers/many notes .cache/big/a/b .cache/big/many; echo rc > .rc; echo n > notes/n
    (cd papers/many; ${many}); cp -al papers/many/. .cache/big/many; echo paper > papers/p
    echo warm > .cache/big/a/old; echo gone > .cache/big/a/b/gone; chmod 555 .cache/big/a`);
    const before = f.tree(f.home);
    const refused = f.whatif(['-y', 'cat ~/papers/p; echo x > ~/papers/new; rm ~/notes/n']);
    t.strictSame([refused.status, refused.stdout.split('\n')[0]], [1, 'paper']);
    t.match(flat(refused.stderr), `papers/new, which the clone of ${f.home} has left out`);
    t.match(flat(refused.stderr), `add --scope ${f.home}/papers,`);
    const removed = f.whatif(['-y', 'cp -R ~/papers copy; rm -r ~/papers']);
    t.matchStrict(removed, { status: 1, stderr: /only\s+a\s+symlink\s+for\s+\S+papers/ });

    const walked = f.whatif(['-y', 'find ~/papers/ ~/notes -name p; tar czf all.tgz -C ~ papers']);
    t.strictSame(
      [walked.status, flat(walked.stderr).match(/\w+ has passed over \S+/g)],
      [1, [`tar has passed over ${f.home}/papers,`]],
    );

    // whatif is killed, so that the next one has to find what was copied meanwhile.
    const line = `cd; cat .cache/big/a/old; echo new >> .cache/big/a/old; rm .cache/big/a/b/gone
    mkdir -p ~/.cache/big/a/b/c; echo more >> .rc; echo ready; exec sleep 90`;
    const run = f.start(['--name', 'box', line]);
    await run.printed('ready');
    process.kill(-run.child.pid, 'SIGKILL');
    t.equal((await run.ended).stdout, 'warm\nready\n');
    const changes = ['b/c (created dir)', 'b/gone (deleted)', 'old (modified)'];
    const wanted = [...changes.map((change) => `~/.cache/big/a/${change}`), '~/.rc (modified)'];
    t.strictSame(inHome(f, 'box'), wanted);
    t.equal(f.must(['--name', 'box', 'cat ~/.cache/big/a/old']).stdout, 'warm\nnew\n');
    t.strictSame([inHome(f, 'box'), f.tree(f.home)], [wanted, before]);
    f.must(['commit', 'box']);
    t.equal(f.sh('cd ~/.cache/big; cat a/old; ls a/b; stat -c %a a'), 'warm\nnew\nc\n555\n');
    const copies = f.sh('find "$WHATIF_HOME/clones" | wc -l');
    t.ok(copies < 100, `${copies} entries are kept`);
  },
);

playOn(
  tap,
  [withoutHelper],
  needsPosix,
)('with no guard, a large cache starts empty', (t, f) => {
  f.sh(`cd; mkdir -p .cache/big .cache/small; echo warm > .cache/small/s; ${huge('.cache/big/b')}`);
  const line = 'cd ~/.cache; cat small/s; ls big/; echo x > big/new';
  t.equal(f.must([...CLONE, '-y', line]).stdout, 'warm\n');
  t.strictSame(readdirSync(join(f.home, '.cache', 'big')), ['b']);
});

test('a --scope elsewhere is cloned too', (t, f) => {
  const other = join(f.top, 'other');
  f.sh(`mkdir ${other}`);
  f.must([...CLONE, '--scope', other, '--name', 'box', 'sh', '-c', 'touch a "$0/b"', other]);
  t.strictSame(f.summary('box'), ['a (added)', `${other}/b (added)`]);
});

test('git has the identity that goes with the real directory', (t, f) => {
  f.sh(`git init -q; mkdir ~/.git-settings; cd ~/.git-settings
    printf '[user]\\nemail = work@test\\n' > work; printf '[user]\\nname = Work\\n' > ../../name
    printf '[includeIf "gitdir:${f.top}/"]\\npath = work\\n' > conditions
    printf '[user]\\nemail = home@test\\n[include]\\npath = ~/.git-settings/conditions\\n' > ../.gitconfig
    printf '[includeIf "gitdir/i:${f.project}/"]\\n\\tpath = name\\n' > ../../system`);
  const env = { GIT_CONFIG_NOSYSTEM: '0', GIT_CONFIG_SYSTEM: join(f.top, 'system') };
  const line =
    'git config user.email; git config user.name; git config -f ~/.git-settings/conditions a.b c';
  const before = f.read('../.git-settings/conditions');
  t.equal(f.must([...CLONE, '-y', line], { env }).stdout, 'work@test\nWork\n');
  t.equal(f.read('../.git-settings/conditions'), `${before}[a]\n\tb = c\n`);

  const { status, stderr } = f.whatif([...CLONE, '-y', 'git commit -q --allow-empty -m "$PWD"']);
  t.matchStrict(
    { status, stderr: flat(stderr) },
    { status: 1, stderr: /objects\S+ holds the clone's/ },
  );
});

guarded('a read of the original disturbs the run, if the copy has changed', (t, f) => {
  f.sh('echo old > f; echo same > g; ln -s "$PWD/f" current');
  const disturbed = (line) =>
    JSON.parse(f.whatif(['--json', '--dry-run', `(${line}) > /dev/null`]).stdout).disturbances.map(
      ({ path }) => path,
    );
  t.strictSame(disturbed(`cat current ${f.path('g')}; echo new > f`), []);
  t.strictSame(
    disturbed(`echo new > f; mkdir d; touch d/n; cat current ${f.path('d/n')} ${f.path('g')}; :`),
    [f.path('f'), f.path('d')],
  );
});

test('what is named after the current directory gets its real name', (t, f) => {
  const slug = f.project.replace(/[^a-zA-Z0-9]/g, '-');
  const agent = (name) =>
    `d=~/.claude/projects/$(printf %s "$PWD" | tr -c a-zA-Z0-9 -); mkdir -p "$d"; ls "$d/"; pwd > "$d/${name}"`;
  t.equal(f.must([...CLONE, '-y', agent('first')]).stdout, '');
  t.equal(f.must([...CLONE, '-y', agent('second')]).stdout, 'first\n');
  const projects = join(f.home, '.claude', 'projects');
  t.strictSame(readdirSync(projects), [slug]);
  t.equal(f.sh(`cat ${projects}/${slug}/*`), `${f.project}\n`.repeat(2));
});

guarded('a file from TMPDIR has my group, whatever that of the directory around it', (t, f) => {
  const short = f.sh('mktemp -d /tmp/g-XXXXXX').trim();
  t.teardown(() => f.sh(`rm -r ${short}`));
  f.sh(`chgrp "$(id -G | awk '{ print $NF }')" ${short}; chmod 2777 ${short}`);
  f.must(['-y', 'echo a > "$TMPDIR/a"; mv "$TMPDIR/a" .'], { env: { TMPDIR: short } });
  t.equal(statSync(f.path('a')).gid, f.who.gid);
});
