// What `whatif check` keeps out of a log. Every secret here is made up.
import tap from 'tap';
import { requirePty } from '../helpers/programs.js';
import { playOn } from './play.js';

const test = playOn(tap);
const FORMATS = ['text', 'json', 'junit', 'markdown'];
const TOKEN = `ghp_${'Leak1'.repeat(7)}`;
const everything = ({ stdout, stderr }) => stdout + stderr;

test('no format shows a secret', (t, f, { check }) => {
  f.sh(`printf 'DB=LeakPlain\\nAPI_TOKEN=Leak-file-1\\n' > .env
    echo //registry.example.test/:_authToken=Leak-home-1 > ~/.npmrc; echo ${TOKEN} > ~/form
    cat > build <<'END'
cp .env a-copy
. ./.env; echo "f('$DEPLOY_KEY', '$API_TOKEN', '$(cut -d= -f2 ~/.npmrc)', '$3'); shown" > b.js
{ printf '%190s' ''; echo "$DEPLOY_KEY"; cat ~/form; echo 'password: Leak-named'; } > c.yml
echo SECRET=Leak-fetched-1 > new.env; cut -d= -f2 new.env > d
touch "e-$DEPLOY_KEY"
cat a-copy b.js; cat ~/form >&2; printf %s "$DEPLOY_KEY" | base64
END`);
  const env = { DEPLOY_KEY: 'Leak"variable<1>-of-some-length' };
  for (const format of FORMATS) {
    const words = ['sh', 'build', '--pwd=Leak', '--password', 'Leak-argument'];
    const result = check(['--format', format, '--verbose', ...words], { env });
    t.equal(result.status, 1);
    t.notMatch(everything(result), /Leak|TGVhay/, format);
    t.match(result.stdout, "'[hidden]'); shown");
  }
});

test('no recording or snapshot has a secret', (t, f, { check }) => {
  requirePty();
  const env = { DEPLOY_KEY: 'Leak-variable-1' };
  const line = 'printf "shown ${DEPLOY_KEY%-*}"; echo -1; touch "a-$DEPLOY_KEY"';
  const words = ['--snapshot', '../listed', '--record', '../cast', line];
  t.equal(check(['--update', ...words], { env }).status, 0);
  const written = f.sh('cat ../cast ../listed');
  t.match(written, /shown \[hidden\].*a-\[hidden\] \(added\)/s);
  t.notMatch(written, 'Leak');
  t.equal(check(words, { env }).status, 0);
});

test('nothing in a report or a message is a command of a CI runner', (t, f, { check, judge }) => {
  const commands = [
    '::error::a',
    '##[error]a',
    '##vso[task.complete]',
    "##teamcity[message a='b']",
  ];
  f.sh(`cat > list <<'END'\n${commands.join('\n')}\nEND`);
  const line = 'while read -r name; do touch "./$name"; done < list; echo more >> list # ##[a]';
  const OBEYED = /^\s*::|##(vso|teamcity)?\[/m;
  for (const format of FORMATS) {
    const result = check(['--format', format, line]);
    t.match(result.stdout, 'task.complete');
    t.notMatch(everything(result), OBEYED, format);
  }
  t.notMatch(everything(check(['cat list; cat list >&2'])), OBEYED);
  const announcing = check(['echo "::add-mask::Le""ak-1"; echo "Le""ak-1"']);
  t.match(announcing.stdout, 'add-mask::[hidden]\n[hidden]\n');
  t.notMatch(everything(check(['--', '##[error]missing', 'a'])), OBEYED);
  t.strictSame(
    judge([line]).broken['no-change'].toSorted(),
    [...commands.map((name) => `added ${name}`), 'modified list'].sort(),
    'a program still gets the true names',
  );
});

test("the command's output is masked across writes, and otherwise whole", (t, f, { check }) => {
  const line = `printf %s ${TOKEN.slice(0, 9)}; sleep .1; echo ${TOKEN.slice(9)}
    printf -- '-----BEGIN PRIVATE KEY-----\\nLeakLeakLeakLeakLeak\\n-----END PRIVATE KEY-----\\n'
    echo npm_config_user_agent abcdefghijklmnopqrstuvwxyz; seq 50000; printf end > /dev/stdout`;
  const numbers = Array.from({ length: 50_000 }, (_, index) => `${index + 1}\n`).join('');
  const expected =
    '[hidden]\n-----BEGIN PRIVATE KEY-----\n[hidden]\n-----END PRIVATE KEY-----\n' +
    `npm_config_user_agent abcdefghijklmnopqrstuvwxyz\n${numbers}end`;
  t.equal(check(['-q', line]).stdout, expected);
  t.equal(check(['-q', '--pty', line]).stdout.replaceAll('\r', ''), expected);
});
