// `whatif -y` against the bare command followed by `sync -f`, since a commit also flushes. And `try -y`, if there is one.
import { spawnSync } from 'node:child_process';
import { createFiles, whatif } from '../bench.js';

const FILES = 10_000;
const hasTry = spawnSync('sh', ['-c', 'command -v try']).status === 0;
const rivals = (line) => (hasTry ? { try: ['try', '-y', line] } : {});

export default function (bench) {
  bench.compare('start, against node -e 0', { baseline: [process.execPath, '-e', '0'], candidate: [...whatif, '-y', 'true'], rivals: rivals('true'), limit: 2.2, rounds: 31 });

  const compare = (name, line, limit, files) => {
    const before = () => {
      bench.run([...whatif, 'gc', '--all']);
      bench.run('rm -rf tree big');
      bench.plant('tree', files);
      bench.run('sync -f .');
    };
    bench.compare(name, { baseline: `${line}; sync -f .`, candidate: [...whatif, '-y', line], rivals: rivals(line), limit, before });
  };
  compare('create 10,000 files', createFiles(FILES), 1.8, 0);
  compare('append to 10,000 files', 'for f in tree/*/*; do echo more >> $f; done', 4, FILES);
  compare('delete 10,000 files', 'rm -rf tree', 1.2, FILES);
  compare('write 1 GiB', 'dd if=/dev/zero of=big bs=1M count=1024 status=none', 1.3, 0);
}
