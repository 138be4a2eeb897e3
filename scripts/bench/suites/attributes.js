// Root's programs that ask each file for its extended attributes, which the helper looks at.
import { whatif } from '../bench.js';
import { withBareOverlay } from './commands.js';

const FILES = Number(process.env.FILES ?? 50_000);

export default function attributes(bench) {
  if (process.platform !== 'linux' || process.getuid() !== 0) {
    console.log('  skipped: needs root on Linux');
    return;
  }
  bench.writeFiles('tree', FILES);
  // As in commands.js, a copy is moved aside and not deleted.
  const before = () =>
    bench.run('if [ -d copy ]; then mv copy "$(mktemp -d ../used.XXXXXX)"; fi; sync -f .');
  for (const line of ['ls -lR tree', 'cp -a tree copy']) {
    bench.compare(`${line}, ${FILES.toLocaleString('en')} files`, {
      baseline: `${line}; sync -f .`,
      candidate: [...whatif, '-y', line],
      rivals: withBareOverlay(line),
      limit: 1.3,
      rounds: 3,
      before,
    });
  }
}
