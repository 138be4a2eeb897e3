// dist/watchdog.cjs: kills a command's processes after whatif itself was killed. See unix.ts.
// Its one argument is a Family, as JSON.
import { type Family, signalFamily } from '../family.js';

/** A process may start another just before it is killed. */
const MOST_ROUNDS = 100;

const family = JSON.parse(process.argv[2] ?? '') as Family;
for (let round = 0; round < MOST_ROUNDS; round++) {
  if (signalFamily(family, 'SIGKILL').length === 0) break;
}
