// A download through --allow-host against a bare one, and what the option adds to the start. The
// server is on loopback, in a network namespace that ends with the suite.
import { whatif } from '../bench.js';
import { MEGABYTES, PORT, withServer } from '../server.js';

export default (bench) =>
  withServer((enter) => {
    const limited = [...enter, ...whatif, '-y', '--allow-host', `localhost:${PORT}`];
    const download = ['curl', '-fsS', '--noproxy', '*', '-o', '/dev/null', `127.0.0.1:${PORT}`];
    bench.compare(`download of ${MEGABYTES} MB`, {
      baseline: [...enter, ...download],
      candidate: [...limited, ...download],
      limit: 1.5,
    });
    bench.compare('start with --allow-host', {
      baseline: [...enter, ...whatif, '-y', 'true'],
      candidate: [...limited, 'true'],
      rounds: 15,
    });
  });
