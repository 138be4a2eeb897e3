// A run that changes nothing, on the clone backend, for a user with a large home.
import { whatif } from '../bench.js';

const FILES = 100_000;
const NODE = [process.execPath, '-e', '0'];

export default function (bench) {
  const noOp = [...whatif, '--backend', 'clone', '-y', 'true'];
  bench.writeFiles('../home/.cache/tool', FILES);
  bench.writeFiles('../home/.npm/_cacache', FILES);
  bench.writeFiles('../home/Documents', FILES);
  bench.writeFiles('../home/.config', FILES / 100);
  bench.writeFiles('../home/.local/lib', FILES / 50);
  bench.run('cd; mkdir .ssh; echo key > .ssh/id_ed25519; echo "PATH=$HOME/bin" > .profile; sync');

  bench.compare('first no-op, against node -e 0', {
    baseline: NODE,
    candidate: noOp,
    limit: 60,
    rounds: 3,
    before: () => bench.run('rm -rf "$WHATIF_HOME/clones"; sync'),
  });

  bench.run(noOp);
  bench.run('sync');
  bench.compare('later no-op, against node -e 0', {
    baseline: NODE,
    candidate: noOp,
    limit: 12,
    rounds: 9,
  });
}
