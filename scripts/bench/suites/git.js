// The commit of one git commit, in a repository of 50,000 files and 10,000 refs.
import { createFiles, whatif } from '../bench.js';

const FILES = 50_000;
const REFS = 10_000;
const LIMIT = 10;
const GIT = 'git -c user.name=bench -c user.email=bench@example.com -c gc.auto=0';

export default function git(bench) {
  bench.run(`${createFiles(FILES)}; git init -q; git add .; ${GIT} commit -qm one`);
  bench.run(`seq -f "create refs/tags/t%g $(git rev-parse HEAD)" ${REFS} | git update-ref --stdin`);
  bench.run('git gc -q; sync -f .');
  const timeCommit = (name, onHost) =>
    bench.compare(name, {
      baseline: [process.execPath, '-e', '0'],
      candidate: [...whatif, 'commit', 'box'],
      limit: LIMIT,
      before: () => {
        bench.run(`${whatif.join(' ')} discard box || true`);
        bench.run([...whatif, '--name', 'box', `echo more >> tree/d0/f0; ${GIT} commit -qam more`]);
        bench.run(onHost);
      },
    });
  timeCommit('one git commit', 'true');
  timeCommit('the same, after a tag on the host', 'git tag "at-$(date +%s%N)"');
}
