import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import tap from 'tap';
import { readBlob } from '#src/git/tracked.js';
import { needsProgram } from '../helpers/users.js';

const skip = needsProgram('git');

tap.test("a merge's base comes from the repository around the file", { skip }, async (t) => {
  const top = t.testdir({ project: {}, other: {} });
  const git = (name, words, input) =>
    execFileSync('git', ['-C', join(top, name), ...words], { input, encoding: 'utf8' }).trim();
  git('project', ['init', '-q']);
  git('other', ['init', '-q']);
  const content = Buffer.from('one\n\xff\n', 'latin1');
  const id = git('project', ['hash-object', '-w', '--stdin'], content);
  const file = join(top, 'project', 'file');

  t.strictSame(await readBlob(file, id, 100), content);
  t.equal(await readBlob(file, id, 2), undefined, 'it is too large');
  t.equal(await readBlob(file, '1'.repeat(40), 100), undefined, 'there is no such object');

  // git sets this for a hook.
  process.env.GIT_DIR = join(top, 'other', '.git');
  t.teardown(() => delete process.env.GIT_DIR);
  t.strictSame(await readBlob(file, id, 100), content, 'though GIT_DIR names another');
});
