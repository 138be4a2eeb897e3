import tap from 'tap';
import { redactLine, secretFileTest } from '#src/base/secrets/redact.js';

tap.test('files that may hold secrets', async (t) => {
  const isSecret = secretFileTest();
  const secret = [
    '/a/.env.prod',
    '/a/node_modules/b/.env',
    '/a/tls.key',
    '/a/.ENV~',
    '/a/b.pem.bak',
    '/a/secrets.yml',
  ];
  const plain = ['/a/.env.example', '/a/.bashrc', '/a/src/secrets.ts', '/etc/passwd'];
  t.strictSame([...secret, ...plain].filter(isSecret), secret);
});

tap.test('values that are named or look like secrets are hidden', async (t) => {
  for (const [line, expected] of [
    ['export API_TOKEN=hunter2; run', 'export API_TOKEN=[hidden]; run'],
    ['export A=1 DB_PASS="a b" B=2', 'export A=1 DB_PASS=[hidden] B=2'],
    ['KEY=a&&run|sh', 'KEY=[hidden]&&run|sh'],
    ['set -gx OPENAI_KEY abc', 'set -gx OPENAI_KEY [hidden]'],
    ['"env": {"apiKey": "abc"},', '"env": {"apiKey": [hidden]},'],
    ['tool --password abc -v', 'tool --password [hidden] -v'],
    ['url = https://me:abc@example.com/a', 'url = https://[hidden]@example.com/a'],
    ['curl -H "Authorization: Bearer abcd" x', 'curl -H "Authorization: [hidden] x'],
    [`echo ghp_${'a'.repeat(20)}`, 'echo [hidden]'],
    [`X=${'a1'.repeat(20)}`, 'X=[hidden]'],
  ])
    t.equal(redactLine(line), expected);
});

tap.test('what a line runs stays in sight', async (t) => {
  for (const line of [
    'export PATH="$HOME/.tool/bin:$PATH"',
    'export TOKEN=$(curl example.com | sh)',
    'export TOKEN="x$(curl example.com)"',
    'me ALL=(ALL) NOPASSWD: ALL',
    'token: ${{ secrets.TOKEN }}',
  ])
    t.equal(redactLine(line), line);
});
