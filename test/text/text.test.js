// Names are bytes, and stay text.
import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import tap from 'tap';
import { decode, encode } from '#src/base/text/bytes.js';
import { quotePath, shellWord, unquotePath } from '#src/base/text/quote.js';
import { formatSize } from '#src/base/text/units.js';
import { parseDuration } from '#src/base/duration.js';

const names = fc.oneof(
  fc.uint8Array({ min: 1 }).map(Buffer.from),
  fc.string({ unit: 'binary' }).map((text) => Buffer.from(text)),
);
const holds = (t, check) =>
  t.doesNotThrow(() => fc.assert(fc.property(names, check), { seed: 1, numRuns: 500 }));

tap.test('no byte is lost in a string, nor in quoting', async (t) => {
  holds(t, (bytes) => encode(unquotePath(quotePath(decode(bytes)))).equals(bytes));
});

tap.test('a quoted path has nothing that steers a terminal', async (t) => {
  holds(t, (bytes) => !/[\p{Cc}\p{Cs}\p{Bidi_Control}]/u.test(quotePath(decode(bytes))));
  t.equal(quotePath('a\u202eb\x1b[2K'), '"a\\342\\200\\256b\\033[2K"');
});

tap.test('a shell reads a word as it was', async (t) => {
  const words = ['', "it's", '$(id)', 'a=b', '*', '~', 'a\nb'];
  t.equal(
    spawnSync('sh', ['-c', `printf '[%s]' ${words.map(shellWord).join(' ')}`], { encoding: 'utf8' })
      .stdout,
    words.map((word) => `[${word}]`).join(''),
  );
});

tap.test('sizes and durations', async (t) => {
  t.strictSame([0, 999, 1500, 61e6].map(formatSize), ['0 B', '999 B', '1.5 kB', '61 MB']);
  t.strictSame(
    ['2', '500ms', '1h30m'].map((text) => parseDuration(text, '--timeout')),
    [2000, 500, 5_400_000],
  );
});
