import fc from 'fast-check';
import tap from 'tap';
import { JsonLines } from '#src/base/json-lines.js';
import { chunks } from '#src/base/lists.js';

tap.test('chunks may end anywhere, also inside a character', async (t) => {
  const values = fc.array(fc.array(fc.string({ unit: 'grapheme' })));
  const property = fc.property(values, fc.integer({ min: 1, max: 40 }), (sent, size) => {
    const bytes = Buffer.from(sent.map((value) => `${JSON.stringify(value)}\n`).join(''));
    const parser = new JsonLines();
    const received = chunks([...bytes], size).flatMap((chunk) => parser.push(Buffer.from(chunk)));
    return JSON.stringify(received) === JSON.stringify(sent);
  });
  t.equal(fc.check(property, { seed: 1 }).counterexample, null);
});
