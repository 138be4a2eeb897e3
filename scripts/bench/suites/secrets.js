// What a configuration file and --hide-secrets add to the start of a run.
import { whatif } from '../bench.js';

const FILES = 10_000;

export default function secrets(bench) {
  bench.writeFiles('tree', FILES);
  bench.run(`echo 'timeout = "1h"' > .whatif.toml; echo KEY=made-up > .env`);
  const plain = [...whatif, '--no-config', '-y'];
  const compare = (name, candidate, limit) =>
    bench.compare(name, { baseline: [...plain, 'true'], candidate, limit, rounds: 21 });
  compare('start with a configuration file', [...whatif, '-y', 'true'], 1.2);
  compare('start with --hide-secrets, in 10,000 files', [...plain, '--hide-secrets', 'true'], 1.6);
}
