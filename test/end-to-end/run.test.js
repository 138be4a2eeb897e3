import tap from 'tap';
import { playAs } from '../helpers/fixture.js';

const test = playAs(tap);

test('nothing reaches the host before the commit', (t, f) => {
  f.sh('echo old > a; mkdir d; echo x > d/x');
  const before = f.tree();
  const box = f.keep('echo new > a; rm -r d; echo b > b');
  t.same(f.tree(), before);
  t.same(f.summary(box), ['a (modified)', 'b (added)', 'd (deleted)', 'd/x (deleted)']);
  f.must(['commit', box]);
  t.same(Object.keys(f.tree()), ['.', 'a', 'b']);
  t.equal(f.read('a'), 'new\n');
});
