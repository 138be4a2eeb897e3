// A kept clone outlives its originals, so it must not hold their secrets.
import { readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import tap from 'tap';
import { canKeep } from '#src/backends/clone/kept/trust.js';
import { asRoot, asUser, CLONE, playOn, withoutHelper } from '../backends/clone/machines.js';
import { needsLinux } from '../helpers/users.js';

const unsuited = () =>
  needsLinux() || (!canKeep(tmpdir(), [], tmpdir()) && 'no clone is kept on this filesystem');
const test = playOn(tap, [asRoot, asUser, withoutHelper], unsuited);

test('a kept clone holds no secret file, and the next run has them all', (t, f) => {
  f.sh(`git init -q; git remote add origin https://me:SECRET@example.test/a; mkdir api keys
    for name in .env api/.env.local keys/tls.key local; do echo A=SECRET > $name; done
    ln -s local prod.env; echo _authToken=SECRET > .npmrc; echo plain > plain; chmod 555 keys
    echo outer > ../outer; ln -s ../outer outer.env`);
  const holding = (text) => f.sh(`grep -rl ${text} ${f.store} || :`).split('\n').filter(Boolean);
  const read = 'cat .env api/.env.local keys/tls.key prod.env .npmrc .git/config';
  for (const words of [
    ['check', ...CLONE, '--deny', '/plain', 'true'],
    [...CLONE, '--dry-run', 'mv api moved'],
  ]) {
    f.must(words);
    t.strictSame(holding('SECRET'), []);
    t.equal(readdirSync(`${f.store}/clones`).length, 1);
    t.equal(f.must([...CLONE, '-y', read]).stdout, f.sh(read));
  }
  t.equal(f.read('../outer'), 'outer\n');
});
