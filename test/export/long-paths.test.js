// Paths past PATH_MAX: diff and tar hold them, and a patch or a script refuses them.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { user } from '../helpers/users.js';

const NAME = 'd'.repeat(200);
const DEPTH = 45;
const PATH = `${`${NAME}/`.repeat(DEPTH)}file`;
/** No system call takes the whole path, so this goes down one directory at a time. */
const appendAtBottom = (line) =>
  `node -e "for (let n = 0; n < ${DEPTH}; n++) { if (!fs.existsSync('${NAME}')) fs.mkdirSync('${NAME}'); process.chdir('${NAME}') } fs.appendFileSync('file', '${line}\\n')"`;

playAs(tap, [user])('a file at a path of 9,000 bytes', (t, f) => {
  f.sh(appendAtBottom('old'));
  f.keep(`${appendAtBottom('new')}; echo short > short`);
  t.match(f.must(['diff']).stdout, `+++ b/${PATH}\n@@ -1 +1,2 @@\n old\n+new\n`);

  f.must(['export', '--format', 'tar', '-o', '../layer.tar']);
  t.match(f.sh('tar -tf ../layer.tar'), `/${PATH}\n`);
  t.equal(f.sh('tar -xOf ../layer.tar'), 'old\nnew\nshort\n');

  for (const format of ['patch', 'script']) {
    t.matchStrict(f.whatif(['export', '--format', format]), {
      status: 1,
      stdout: /^$/,
      stderr: '/file: a path of more than 4,095 bytes',
    });
    t.match(f.must(['export', '--format', format, '--', 'short']).stdout, 'short\n');
  }
  // Node cannot remove these trees.
  f.must(['discard']);
  f.sh(`rm -r ${NAME}`);
});
