// One byte written into a sparse file of 40 GB, against Node's own start.
import { whatif } from '../bench.js';

// Another byte each time, or there would be nothing to commit.
const WRITE = 'head -c 1 /dev/urandom | dd of=sparse bs=1 seek=$((30000000000 + $$)) conv=notrunc';

export default function holes(bench) {
  const compare = (name, ...flags) =>
    bench.compare(name, {
      baseline: [process.execPath, '-e', '0'],
      candidate: [...whatif, '-y', ...flags, WRITE],
      limit: flags.length === 0 ? 5 : undefined,
      rounds: 15,
    });
  bench.run('truncate -s 40G sparse; sync -f .');
  compare('one byte into 40 GB of holes');
  bench.becomeUser();
  compare('the same as a user');
  compare('the same on the clone', '--backend', 'clone');
}
