import tap from 'tap';
import { Fixture } from '../helpers/fixture.js';
import { command } from '../helpers/users.js';

const major = parseInt(process.versions.node);
const skip = major > 20 && major < 24 && 'this Node has no safe way to end';

// The flag keeps a thread allocating, as the compiler's do now and then.
tap.test('it ends even if a thread of V8 waits for a garbage collection', { skip }, async (t) => {
  const f = new Fixture(t);
  f.keep('echo > new', ['--backend', 'clone', '--unfenced']);
  const end = () =>
    f.exec([process.execPath, '--stress-concurrent-allocation', command, 'summary']).status;
  t.strictSame(Array.from({ length: 20 }, end), Array(20).fill(0));
});
