// The fence on macOS, with stand-ins for Apple's programs: what the log shows must reach the review.
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import tap from 'tap';
import { kindOf, parseRecord, SeatbeltLog } from '#src/backends/fence/seatbelt-log.js';

const skip = process.platform === 'win32' && 'needs a POSIX shell';
const line = (eventMessage) => JSON.stringify({ eventMessage });

tap.test('a record of the log names the program, the operation and its subject', async (t) => {
  t.strictSame(
    parseRecord(line('2 duplicate reports for Sandbox: a (b)(7) deny(1) file-write-data /x y\nm')),
    {
      program: 'a (b)',
      isRefused: true,
      operation: 'file-write-data',
      subject: '/x y',
    },
  );
  t.equal(
    parseRecord(line('Sandbox: sh(7) allow file-write-create /private/tmp/a\nm')).isRefused,
    false,
  );
  t.strictSame(['Filtering the log data', 'null', '{}'].map(parseRecord), Array(3).fill(undefined));
  t.strictSame(
    ['create', 'unlink', 'mode'].map((end) => kindOf(`file-write-${end}`)),
    ['added', 'deleted', 'metadata'],
  );
});

function standIns(t, logScript) {
  const directory = mkdtempSync(join(tmpdir(), 'whatif-test-'));
  t.teardown(() => rmSync(directory, { recursive: true }));
  const records = join(directory, 'records');
  const scripts = {
    sandboxExec: `printf '{"eventMessage":"Sandbox: touch(1) deny(1) file-write-create %s\\\\nm"}\\n' "$5" >> ${records}`,
    log: logScript(records),
  };
  writeFileSync(records, '');
  const programs = {};
  for (const [name, script] of Object.entries(scripts)) {
    programs[name] = join(directory, name);
    writeFileSync(programs[name], `#!/bin/sh\n${script}\n`);
    chmodSync(programs[name], 0o755);
  }
  const seen = [];
  const log = new SeatbeltLog(programs, directory, ({ subject }) => seen.push(subject));
  t.teardown(() => log.close());
  return { log, seen, records };
}

tap.test('all that was refused is read before the run counts as over', { skip }, async (t) => {
  const { log, seen, records } = standIns(t, (file) => `exec tail -n +1 -f ${file}`);
  t.ok(await log.catchUp());
  writeFileSync(records, `${line('Sandbox: cp(2) deny(1) file-write-data /a\nm')}\n`, {
    flag: 'a',
  });
  t.ok(await log.catchUp());
  t.strictSame(seen, ['/a']);
});

tap.test('a log that cannot be read is not taken for an empty one', { skip }, async (t) => {
  t.notOk(await standIns(t, () => 'exit 77').log.catchUp());
});
