// The host does what the command does, or does something that leaves no trace.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import tap from 'tap';
import { Surroundings } from '#src/conflict/surroundings.js';
import { during } from '../helpers/during.js';
import { playAs, until } from '../helpers/fixture.js';
import { root, user } from '../helpers/users.js';

const ADD = 'n=$(cat n); echo $((n + 1)) > n';
const CACHE = 'mkdir -p ~/.cache __pycache__; echo 1 > ~/.cache/x; echo 1 > __pycache__/x';

playAs(tap, [user])('the same bytes from both sides are two updates, but in a cache', (t, f) => {
  f.sh('echo 0 > n');
  const line = `${ADD}; printf '\\0' > binary; touch empty; ${CACHE}`;
  const box = f.keep(line);
  f.sh(line);
  const { conflicts } = JSON.parse(f.whatif(['commit', '--dry-run', '--json', box]).stdout);
  const reason = 'written on the host too, with the same bytes';
  t.strictSame(conflicts, [
    { path: f.path('binary'), reason },
    { path: f.path('n'), reason },
  ]);
  f.must(['commit', '--merge', box]);
  t.equal(f.read('n'), '1\n');
});

playAs(tap, [root])('of parallel runs that each add 1, all that succeed count', async (t, f) => {
  f.sh('echo 0 > n');
  const line = 'n=$(cat n); echo ready; read go; echo $((n + 1)) > n';
  const runs = [1, 2, 3].map(() => f.start(['-y', line]));
  for (const { printed } of runs) await printed('ready');
  // The last writes only when another has been committed.
  for (const { child } of runs.slice(0, 2)) child.stdin.end('\n');
  await Promise.all(runs.slice(0, 2).map(({ ended }) => ended));
  runs[2].child.stdin.end('\n');
  const results = await Promise.all(runs.map(({ ended }) => ended));
  t.strictSame(results.map(({ status }) => status).sort(), [0, 125, 125]);
  t.equal(f.read('n'), '1\n');
});

playAs(tap)('a directory that both sides make hides nothing of the other', async (t, f) => {
  f.sh('mkdir -p old ../ready/sub ../away; touch old/junk ../ready/sub/b');
  const make = 'mkdir -p out/sub moved/sub ../away/out; touch out/sub/a moved/sub/a ../away/out/a';
  const host = 'mkdir -p out/sub ../away/out; touch out/sub/b ../away/out/b; mv ../ready moved';
  await during(f, ['--name', 'box'], `${make}; rm -r old; mkdir old later`, host, ':');
  f.sh('mkdir later; touch later/b');
  f.must(['--name', 'box', 'touch later/a']);
  f.must(['commit', 'box']);
  t.equal(
    f.sh('echo out/*/* moved/*/* later/* ../away/out/* old/*'),
    'out/sub/a out/sub/b moved/sub/a moved/sub/b later/a later/b ../away/out/a ../away/out/b old/*\n',
  );
});

playAs(tap, [user])('what the host deletes outside the project stays deleted', async (t, f) => {
  f.sh('mkdir ../o; echo token > ../o/f');
  const result = await during(f, ['-y'], 'sed -i s/t/T/ ../o/f; touch ../o/new', 'rm ../o/f', ':');
  t.matchStrict(result, { status: 125, stderr: /1 path.*\n.*\/o\/f: deleted on the host during/ });
  t.equal(f.exists('../o/f'), false);
});

tap.test('a directory is listed once it shows up in a layer', async (t) => {
  const top = t.testdir({ layer: {}, host: { a: { b: { f: '' } }, project: { f: '' } } });
  const surroundings = new Surroundings([`${top}/host/project`]);
  t.teardown(() => surroundings.stop());
  surroundings.follow([{ directory: `${top}/layer`, path: `${top}/host` }]);
  for (const directory of ['project', 'a/b']) {
    mkdirSync(`${top}/layer/${directory}`, { recursive: true });
    writeFileSync(`${top}/layer/${directory}/f`, '');
  }
  await until(() => surroundings.had(`${top}/host/a/b/f`));
  rmSync(`${top}/host/a/b/f`);
  const had = ['a/b/f', 'a/b/g', 'project/f'].map((name) =>
    surroundings.had(`${top}/host/${name}`),
  );
  t.strictSame(had, [true, false, undefined]);
});

/** Its page is dirty from the start, so that no later write has to stamp the file. */
const mapper = (path) => `import mmap, sys
file = open('${path}', 'r+b'); view = mmap.mmap(file.fileno(), 0); view[0:3] = b'one'
print('mapped', flush=True); sys.stdin.read(); view[10:14] = b'HOST'`;

for (const [backend, path, when] of [
  ['overlay', 'm', 'during'],
  ['clone', 'm', 'after'],
  ['overlay', '../m', 'after'],
]) {
  playAs(tap, [user])(
    `on the ${backend}, a write to ${path} through a mapping ${when} the run is a conflict`,
    async (t, f) => {
      if (when === 'during' && !/^(ext|xfs|btrfs)/.test(f.sh('stat -fc %T .')))
        return t.pass('only a disk makes a page clean again', { skip: true });
      f.sh(`head -c 4096 /dev/zero > ${path}`);
      const holder = f.spawn(['python3', '-c', mapper(path)]);
      const write = async () => {
        holder.child.stdin.end();
        await holder.ended;
      };
      t.teardown(write);
      await holder.printed('mapped');
      const flags = ['--name', 'box', '--backend', backend];
      // Through a variable, so that the command line does not name it.
      f.env.FILE = path;
      await during(f, flags, 'echo more >> $FILE', when === 'during' ? write : ':', ':');
      await write();
      t.matchStrict(f.whatif(['commit', 'box']), { status: 1, stderr: `${f.path(path)}: ` });
      t.match(f.read(path), 'HOST');
    },
  );
}
