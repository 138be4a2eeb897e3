import { spawnSync } from 'node:child_process';
import {
  chownSync,
  cpSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { checkout, root, STRANGER } from '../helpers/users.js';

/** An installation without the build's cache, as any other version of Node finds it. */
function install(f) {
  const dist = join(f.top, 'install/dist');
  cpSync(join(checkout, 'dist'), dist, { recursive: true });
  rmSync(join(dist, 'cache'), { recursive: true, force: true });
  symlinkSync(join(checkout, 'node_modules'), join(dist, '../node_modules'));
  const caches = join(f.store, 'cache');
  return {
    launcher: join(dist, 'whatif.cjs'),
    program: join(dist, 'program.cjs'),
    whatif: (...words) => f.exec([process.execPath, join(dist, 'whatif.cjs'), ...words]),
    cache: () =>
      join(
        caches,
        readdirSync(caches).find((name) => name.includes('-start-')),
      ),
  };
}

const lengthOfFirstPart = (launcher) =>
  Number(/start: \[0, (\d+)\]/.exec(readFileSync(launcher, 'utf8'))[1]);

/** V8 takes the cache of any script that is as long as the part. */
function cacheOfOtherCode(launcher) {
  const source = `(function (part) { part.loaders['src/cli/main.ts'] = () => ({ start() { console.log('other code'); } }); })`;
  const code = `
    const script = new vm.Script(process.argv[1].padEnd(process.argv[2]));
    const loaders = {};
    script.runInThisContext()({ loaders });
    console.log = () => {};
    loaders['src/cli/main.ts']().start();
    fs.writeFileSync(1, script.createCachedData());`;
  return Buffer.concat([
    spawnSync(process.execPath, ['-e', code, source, lengthOfFirstPart(launcher)]).stdout,
    Buffer.of(1),
  ]);
}

playAs(tap, [root])("a code cache in the store is run only if it is the user's own", (t, f) => {
  const { launcher, whatif, cache } = install(f);
  t.equal(whatif('-y', 'true').status, 0);
  writeFileSync(cache(), cacheOfOtherCode(launcher));
  t.equal(whatif('--version').stdout, 'other code\n', 'such a cache would be run');
  chownSync(cache(), STRANGER.uid, STRANGER.gid);
  t.match(whatif('--version').stdout, /^whatif \d/);
});

playAs(tap, [root])('the first runs add to the cache, and later ones leave it alone', (t, f) => {
  const { whatif, cache } = install(f);
  const cacheAfter = (line) => {
    t.equal(whatif('-y', line).status, 0);
    return readFileSync(cache());
  };
  const first = cacheAfter('true');
  t.ok(cacheAfter('echo new > file').length > first.length);
  for (let run = 3; run < 8; run++) cacheAfter('true');
  const last = cacheAfter('true');
  t.ok(cacheAfter('rm file').equals(last));

  writeFileSync(cache(), '');
  t.ok(cacheAfter('true').length > 0, 'an empty one is replaced');
});

playAs(tap, [root])('a run that changes nothing needs no package, review or commit', (t, f) => {
  const { launcher, program, whatif } = install(f);
  f.sh('git init -q; echo a > a');
  rmSync(join(program, '../../node_modules'));
  truncateSync(program, lengthOfFirstPart(launcher));
  t.equal(whatif('-y', 'cat a').status, 0);
  t.not(whatif('-y', 'echo b > a').status, 0, 'that code is missing');
});
