// `whatif -y` against the bare command followed by `sync -f`, since a commit also flushes. And `try -y`, if there is one.
import { spawnSync } from 'node:child_process';
import { createFiles, whatif } from '../bench.js';

const FILES = 10_000;
const hasTry = spawnSync('sh', ['-c', 'command -v try']).status === 0;
const withTry = (line) => (hasTry ? { try: ['try', '-y', line] } : {});

/** What no tool on overlayfs can beat: the command in a bare overlay and the flush, with no Node, scan or commit. */
function withFloor(line) {
  const mount =
    'l=$(mktemp -d ../layer.XXXXXX); mkdir $l/u $l/w $l/m; mount -t overlay -o lowerdir=.,upperdir=$l/u,workdir=$l/w,volatile floor $l/m';
  return process.platform === 'linux' && process.getuid() === 0
    ? {
        'overlayfs alone': [
          'unshare',
          '--mount',
          'sh',
          '-ec',
          `${mount}; (cd $l/m; ${line}); sync -f .`,
        ],
      }
    : {};
}

export default function (bench) {
  bench.compare('start, against node -e 0', {
    baseline: [process.execPath, '-e', '0'],
    candidate: [...whatif, '-y', 'true'],
    rivals: withTry('true'),
    limit: 2.2,
    rounds: 61,
  });

  const compare = (name, line, limit, files, rivals = {}) => {
    // Trees are moved aside, not deleted: ext4 is slow to make inodes for some seconds after it has freed many.
    const before = () => {
      bench.run('rm -f big; if [ -d tree ]; then mv tree "$(mktemp -d ../used.XXXXXX)"; fi');
      bench.plant('tree', files);
      bench.run('sync -f .');
    };
    bench.compare(name, {
      baseline: `${line}; sync -f .`,
      candidate: [...whatif, '-y', line],
      rivals: { ...rivals, ...withTry(line) },
      limit,
      before,
    });
  };
  const append = 'for f in tree/*/*; do echo more >> $f; done';
  compare('create 10,000 files', createFiles(FILES), 1.8, 0, withFloor(createFiles(FILES)));
  compare('append to 10,000 files', append, 4, FILES, withFloor(append));
  compare('delete 10,000 files', 'rm -rf tree', 1.2, FILES);
  compare('write 1 GiB', 'dd if=/dev/zero of=big bs=1M count=1024 status=none', 1.3, 0);
}
