// Skips a test that comes to need a program which a minimal system lacks, and says which.
import { createRequire } from 'node:module';
import { lacking, needsProgram } from './users.js';

/** Those of .ci/packages that tests name in their commands. */
const OPTIONAL =
  /(?<=^|[\s;&|('"`])(git|python3|curl|ps|pgrep|ip|[gs]etfacl|[gs]etfattr|setcap|make|xz|less|ssh|sqlite3|dpkg)(?=\s|$)/g;

class Skip extends Error {}

const reasons = new Map();

function skipFor(name, need) {
  if (!reasons.has(name)) reasons.set(name, need(name));
  if (reasons.get(name)) throw new Skip(reasons.get(name));
}

/** npm leaves it out where it cannot be compiled. */
function needsPty() {
  try {
    createRequire(import.meta.url).resolve('node-pty');
    return false;
  } catch {
    return lacking('needs node-pty, which takes make, g++ and python3 to install');
  }
}

export const requirePty = () => skipFor('node-pty', needsPty);

/** `words` are a command that is about to run. They may hold shell lines. */
export function requirePrograms(words) {
  if (process.platform !== 'linux') return;
  const line = words.join(' ');
  if (/ --(pty|record)\b/.test(line)) requirePty();
  for (const name of line.match(OPTIONAL) ?? []) skipFor(name, needsProgram);
}

/** Plays a test's body. If one of the above stops it, the test counts as skipped, unless it had failed. */
export async function skipIfLacking(t, body) {
  try {
    await body();
  } catch (error) {
    if (!(error instanceof Skip)) throw error;
    if (t.passing()) t.options.skip = error.message;
  }
}
