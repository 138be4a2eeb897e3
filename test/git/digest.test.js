// Stores hold the digests of indexes, so what goes into one must never change.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { digestOf } from '#src/git/digest.js';
import { needsProgram } from '../helpers/users.js';

const skip = needsProgram('git');
const LONGEST_COUNTED = 0xfff;
/** In git's order, and as Latin-1: more than one batch, a path too long to count, and no UTF-8. */
const PATHS = [
  ...Array.from({ length: 1200 }, (_, index) => `d/${String(index).padStart(4, '0')}`),
  `${'long/'.repeat(900)}f`,
  '\xc3\xa9',
  '\xff',
];

for (const [format, version] of [
  ['sha1', 2],
  ['sha256', 4],
]) {
  tap.test(`the digest of an index of version ${version}, with ${format}`, { skip }, async (t) => {
    const top = t.testdir();
    const git = (words, input) => execFileSync('git', ['-C', top, ...words], { input });
    git(['init', '-q', `--object-format=${format}`]);
    const idOf = (path) => createHash(format).update(path).digest('hex');
    const bytesOf = (lineOf) => Buffer.from(PATHS.map(lineOf).join(''), 'latin1');
    git(
      ['update-index', `--index-version=${version}`, '-z', '--index-info'],
      bytesOf((path) => `100644 ${idOf(path)}\t${path}\0`),
    );
    const lines = bytesOf(
      (path) => `${0o100644} ${idOf(path)} ${Math.min(path.length, LONGEST_COUNTED)} ${path}\0`,
    );
    const index = join(top, '.git', 'index');
    t.equal(digestOf(index, readFileSync(index)), createHash('sha1').update(lines).digest('hex'));
  });
}
