// A seeded fuzz test of the helper's wire parser, against a model of the format.
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import tap from 'tap';
import { encodeNamedRecords, encodeRecords } from '#src/base/helper/wire.js';
import { decode } from '#src/base/text/bytes.js';
import { needsLinux, needsProgram } from '../helpers/users.js';
import { compileProgram, SANITIZER_FLAGS } from './compile.js';

const KEYS = ['text', 'number', 'flag', 'rest...'];
const isNumber = (word) => /^-?\d+$/.test(word) && BigInt.asIntN(64, BigInt(word)) === BigInt(word);

/** What echo-wire.c prints for a record; undefined if it is malformed. */
function modelRecord(name, words) {
  const fields = words.map((word, index) =>
    name === 'named' ? /^([^=]*)=(.*)$/s.exec(word)?.slice(1) : [KEYS[Math.min(index, 3)], word],
  );
  if (!fields.every((field) => KEYS.includes(field?.[0]))) return undefined;
  const values = KEYS.map((key) => fields.filter(([own]) => own === key).map(([, value]) => value));
  if (values.slice(0, 3).some(({ length }) => length !== 1)) return undefined;
  const [[text], [number], [flag], rest] = values;
  if (!isNumber(number) || !['0', '1'].includes(flag)) return undefined;
  const hex = /^([\da-f]{2}){0,4}$/i.test(text) ? [text.toLowerCase()] : [];
  return [text, String(BigInt(number)), flag === '1', ...hex, ...rest];
}

function model(body) {
  const words = decode(body).split('\0');
  if (words.pop() !== '') return ['refused'];
  const printed = [];
  while (words.length > 0) {
    const length = words.shift();
    const fits = isNumber(length) && Number(length) >= 1 && Number(length) <= words.length;
    const [name, ...fields] = words.splice(0, Number(length));
    const items = fits && modelRecord(name, fields);
    if (!items) return [...printed, 'refused'];
    printed.push(...items);
  }
  return [...printed, 'accepted'];
}

const bytes = fc.uint8Array({ min: 1, maxLength: 6 }).map((array) => decode(Buffer.from(array)));
const text = fc.oneof(bytes, fc.constantFrom('', 'a=b', 'C0ffee', 'abc', '0011223344', 'é"\\\n😀'));
const number = fc.oneof(fc.integer(), fc.bigInt(-(2n ** 64n), 2n ** 64n).map(String));
const records = fc.array(fc.tuple(text, number, fc.boolean(), fc.array(text, { maxLength: 3 })), {
  maxLength: 3,
});
const positional = records.map((all) => encodeRecords(all.map((one) => ['bare', ...one.flat()])));
const named = records.map((all) =>
  encodeNamedRecords(
    all.map((one) => ({ name: 'named', ...Object.fromEntries(KEYS.map((k, i) => [k, one[i]])) })),
  ),
);
const insertion = fc.constantFrom('', '\0', '=', '-', '9', '0', '\xff', '9'.repeat(20), 'flag=1\0');
const edits = fc.array(fc.tuple(fc.nat(), fc.nat(4), insertion), { maxLength: 2 });

function damage([message, changes]) {
  const body = [...message.subarray(4)];
  for (const [at, removed, inserted] of changes) {
    body.splice(at % (body.length + 1), removed, ...Buffer.from(inserted, 'latin1'));
  }
  return Buffer.from(body);
}

const skip = needsLinux() || needsProgram('cc');

tap.test('sound and damaged messages are read as the format says', { skip }, async (t) => {
  const files = ['test/helper/echo-wire.c', 'native/common/wire.c', 'native/common/json.c'];
  const program = compileProgram(t, files, SANITIZER_FLAGS);
  const arbitrary = fc.tuple(fc.oneof(positional, named), edits).map(damage);
  const bodies = fc.sample(arbitrary, { seed: 11, numRuns: 4000 });
  const framed = bodies.flatMap((body) => [Buffer.from(Uint32Array.of(body.length).buffer), body]);
  // A length past the limit, then a message that is cut off.
  const input = Buffer.concat([...framed, Buffer.of(255, 255, 255, 255, 9, 0, 0, 0, 49)]);
  const lines = execFileSync(program, { input, encoding: 'utf8' }).trimEnd().split('\n');
  const found = lines.map((line) => JSON.parse(line));

  const wanted = [...bodies.map(model), ['refused'], []];
  const wrong = wanted.findIndex((one, i) => JSON.stringify(one) !== JSON.stringify(found[i]));
  t.strictSame(found[wrong], wanted[wrong], bodies[wrong]?.toString('hex'));
  for (const verdict of ['accepted', 'refused']) {
    t.ok(found.filter((items) => items.at(-1) === verdict).length > 1000, `many are ${verdict}`);
  }
});
