// `whatif -y` against the bare command followed by `sync -f`, since a commit also flushes. `try -y`
// is timed beside it if it is installed.
import { spawnSync } from 'node:child_process';
import { createFiles, whatif } from '../bench.js';

const FILES = 10_000;
const hasTry = spawnSync('sh', ['-c', 'command -v try']).status === 0;
const withTry = (line) => (hasTry ? { try: ['try', '-y', line] } : {});

/** What no tool on overlayfs can beat: the command in a bare overlay, and the flush. Needs root. */
export function withBareOverlay(line) {
  if (process.platform !== 'linux' || process.getuid() !== 0) return {};
  const script = `
    layer=$(mktemp -d ../layer.XXXXXX)
    mkdir $layer/upper $layer/work $layer/merged
    options=lowerdir=.,upperdir=$layer/upper,workdir=$layer/work,volatile
    mount -t overlay -o $options bare $layer/merged
    (cd $layer/merged; ${line})
    sync -f .`;
  return { 'overlayfs alone': ['unshare', '--mount', 'sh', '-ec', script] };
}

export default function commands(bench) {
  bench.compare('start, against node -e 0', {
    baseline: [process.execPath, '-e', '0'],
    candidate: [...whatif, '-y', 'true'],
    rivals: withTry('true'),
    limit: 2.1,
    rounds: 61,
  });

  // `files` is how many the project has before each run.
  const compare = (name, line, limit, files, rivals = {}, baseline = `${line}; sync -f .`) => {
    // Trees are moved aside, not deleted: after ext4 has freed many inodes, it is slow to make
    // new ones for some seconds.
    const before = () => {
      bench.run('rm -f big; if [ -d tree ]; then mv tree "$(mktemp -d ../used.XXXXXX)"; fi');
      bench.writeFiles('tree', files);
      bench.run('sync -f .');
    };
    bench.compare(name, {
      baseline,
      candidate: [...whatif, '-y', line],
      rivals: { ...rivals, ...withTry(line) },
      limit,
      before,
    });
  };
  const append = 'for f in tree/*/*; do echo more >> $f; done';
  compare('create 10,000 files', createFiles(FILES), 1.5, 0, withBareOverlay(createFiles(FILES)));
  compare('append to 10,000 files', append, 6, FILES);
  // Each first write copies a file up, which no tool on overlayfs can avoid.
  const [overlayAlone] = Object.values(withBareOverlay(append));
  if (overlayAlone)
    compare('the same, against overlayfs alone', append, 1.4, FILES, {}, overlayAlone);
  compare('delete 10,000 files', 'rm -rf tree', 0.8, FILES);
  compare('write 1 GiB', 'dd if=/dev/zero of=big bs=1M count=1024 status=none', 1.1, 0);
}
