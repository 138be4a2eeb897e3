// The configuration's layers and errors, with no sandbox.
import { chownSync, mkdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import tap from 'tap';
import { pathMatcher } from '#src/tree/globs.js';
import { OPTION_NAMES } from '#src/sandbox/options/all.js';
import { programOf } from '#src/config/program.js';
import { resolveConfiguration } from '#src/config/resolve.js';
import { needsRoot, STRANGER } from '../helpers/users.js';

const top = realpathSync(tap.testdir());
const userFile = join(top, 'config.toml');
const projectFile = join(top, '.whatif.toml');

function resolve({
  user,
  project,
  given = {},
  words = [],
  cwd = top,
  environment = [],
  home = homedir(),
}) {
  if (user !== undefined) writeFileSync(userFile, user);
  if (project !== undefined) writeFileSync(projectFile, project);
  const files = { home, user: user && userFile, project: project ? [projectFile] : [] };
  return resolveConfiguration({ files, given, words, cwd, environment, wanted: OPTION_NAMES });
}
const valuesOf = async (request) => (await resolve(request)).values;

const USER = `hide = ["~/Documents"] # for every run
timeout = "1h"
keep = true

[profiles.deploy]
programs = ["terraform"]
hide = [
  "a",
]
timeout = 90
keep = false
`;
const documents = join(homedir(), 'Documents');

tap.test('lists add up, and else the highest layer counts', async (t) => {
  const everyRun = { hide: [documents], timeout: '1h', keep: true };
  t.strictSame(await valuesOf({ user: USER, words: ['make'] }), everyRun);
  t.strictSame(await valuesOf({ user: USER, words: ['/bin/terraform', 'plan'] }), {
    hide: [documents, 'a'],
    timeout: '90',
  });
  const given = { profile: 'deploy', hide: ['b'], timeout: '2h' };
  const { values, origins } = await resolve({ user: USER, given });
  t.strictSame(values, { ...given, hide: [documents, 'a', 'b'] });
  t.ok(origins.includes(`hide = ["a"], from the profile deploy in ${userFile}`));
  t.notMatch(origins.join(), 'timeout');

  t.notOk((await valuesOf({ user: USER, given: { yes: true } })).keep, '-y beats keep');
  t.strictSame(await valuesOf({ user: 'allow = []\nprofile = "a"\n[profiles.a]\nmerge = true' }), {
    merge: true,
  });
});

tap.test('a project tightens, and only the command line loosens that', async (t) => {
  const project = 'hide = ["keys"]\ntimeout = "10m"\nconfirm = "high"\n[profiles.ci]\ndeny = ["a"]';
  t.strictSame(await valuesOf({ user: 'timeout = "1h"\nconfirm = "low"', project }), {
    hide: [join(top, 'keys')],
    timeout: '10m',
    confirm: 'low',
  });
  t.matchStrict(await valuesOf({ user: 'timeout = "1m"', project: 'timeout = 0' }), {
    timeout: '1m',
  });
  t.matchStrict(await valuesOf({ project, given: { timeout: '1d', profile: 'ci' } }), {
    timeout: '1d',
    deny: ['a'],
  });
  const byProgram = { user: '[profiles.ci]\nprograms = ["make"]', project, words: ['make'] };
  t.notOk((await valuesOf(byProgram)).deny, "a project's profile must be named");
});

tap.test("a project's globs match the same from a subdirectory", async (t) => {
  const project = `[profiles.ci]\ndeny = ["*.log", "!keep.log", "/dist/", "src/gen", "/out/a", "/etc/hosts"]`;
  const paths = 'a.log x/a.log keep.log dist/a x/dist/a src/gen x/src/gen out/a'.split(' ');
  for (const cwd of [top, join(top, 'x'), join(top, 'src', 'deep')]) {
    const matches = pathMatcher(
      (await valuesOf({ project, cwd, given: { profile: 'ci' } })).deny,
      cwd,
    );
    t.strictSame(
      paths.filter((path) => matches(join(top, path), false)),
      ['a.log', 'x/a.log', 'dist/a', 'src/gen', 'out/a'],
    );
    t.ok(matches(realpathSync('/etc/hosts'), false));
  }
});

tap.test('a file may have a BOM and any line endings', async (t) => {
  const expected = await valuesOf({ user: USER, words: ['terraform'] });
  const windows = `\ufeff\r\n${USER.replaceAll('\n', ' \r\n\r\n')}`;
  for (const user of [windows, USER.replaceAll('\n', '\r')])
    t.strictSame(await valuesOf({ user, words: ['terraform'] }), expected);
});

tap.test('a file that is not UTF-8 is refused, with the line and the fix', async (t) => {
  for (const [user, line] of [
    [Buffer.from(`\ufeff${USER}`, 'utf16le'), 1],
    [Buffer.from('merge = true\r\nhide = ["café"]', 'latin1'), 2],
  ])
    await t.rejects(valuesOf({ user }), {
      message: new RegExp(`^line ${line} of .*config.toml is not UTF-8$`),
      hint: /^Save the file as UTF-8.*--no-config/,
    });
});

const ERRORS = [
  [
    'user',
    '\ufeff\r\n# hide_secret\r\nhide_secret = true',
    3,
    /unknown key "hide_secret"/,
    /hide-secrets\?/,
  ],
  [
    'user',
    `${USER}\n[profiles.b]\nhide = [\n"a",\n1]\n`,
    14,
    /hide takes strings in its list, not 1/,
  ],
  ['user', '[profile.a]', 1, /profile takes a name, not a table/, /\[profiles\./],
  ['user', '\nprofiles.a = { program = ["a"] }', 2, /unknown key/, /programs\?/],
  ['user', '[[profiles]]', 1, /profiles must be a table/],
  ['user', 'hide = "a"', 1, /a list of strings, not "a"/, /hide = \["PATH"\]/],
  ['user', 'merge = "yes"', 1, /true or false/],
  ['user', 'confirm = "all"', 1, /one of low, medium, high/],
  ['user', 'timeout = "soon"', 1, /takes a duration/],
  ['user', 'exit-code = 300', 1, /0 to 255/],
  ['user', 'allow-host = ["https://example.com"]', 1, /is a URL/],
  ['user', 'persist = ["["]', 1, /bad glob/],
  ['user', 'keep = true\ndry-run = true', 2, /contradict/],
  ['user', 'merge = true\nhide = [~/a]', 2, /not valid TOML/],
  ['user', '"\\u001b[2J" = 1', 1, /unknown key "\\033/],
  ['user', 'merge\u00a0= true', 1, /not valid TOML/, /no-break space/],
  ['user', 'hide = ["C:\\Users"]', 1, /not valid TOML/, /backslash/],
  ['user', '__proto__ = 1', 1, /unknown key/],
  ['user', 'programs = ["a"]', 1, /cannot be set here/],
  ['user', '\nprofile = "claud"', 2, /no profile "claud"/, /mean claude\?/],
  ['user', '[profiles.a]\nprograms = ["x"]\n[profiles.b]\nprograms = ["x"]', 4, /already chooses/],
  ...['yes', 'force', 'unfenced'].flatMap((key) => [
    ['user', `[profiles.a]\n${key} = true`, 2, /no configuration file can say/],
    ['project', `${key} = true`, 1, /no configuration file can say/],
  ]),
  ...['share', 'reveal', 'persist', 'ignore', 'programs', 'update'].map((key) => [
    'project',
    `[profiles.a]\n${key} = ["a"]`,
    2,
    /can only tighten/,
  ]),
  ['project', 'allow = ["a"]', 1, /can only tighten/],
  ['project', 'hide-secrets = false', 1, /can only tighten/],
  ['project', '[profiles.a]\nsnapshot = "../a"', 2, /the project's own files/],
];

tap.test('an error names the file, the line and the way out', async (t) => {
  for (const [owner, text, line, message, hint = /./] of ERRORS) {
    const error = await resolve({ [owner]: text }).catch((thrown) => thrown);
    const place = `${owner === 'user' ? userFile : projectFile}:${line}: `;
    t.strictSame([error.code, error.message?.slice(0, place.length)], ['USAGE', place], text);
    t.matchStrict({ message: error.message, hint: error.hint }, { message, hint });
  }
  await t.rejects(resolve({ user: '#'.repeat(70_000) }), /over 64 KB/);
  mkdirSync(join(top, 'directory'));
  symlinkSync('nowhere', join(top, 'broken'));
  for (const name of ['directory', 'broken']) {
    const files = { user: join(top, name), project: [] };
    await t.rejects(resolveConfiguration({ files, given: {}, cwd: top }), /cannot read/);
  }
});

tap.test("root takes no write from another user's file", { skip: needsRoot() }, async (t) => {
  writeFileSync(userFile, '');
  chownSync(userFile, STRANGER.uid, STRANGER.gid);
  t.teardown(() => chownSync(userFile, 0, 0));
  const { values, notices } = await resolve({
    user: 'hide = ["a"]\nshare = ["b"]\npersist = ["c"]',
  });
  t.strictSame(values, { hide: ['a'] });
  t.matchOnlyStrict(notices, [/leaves out share, persist/]);
});

const AGENT_FILES = {
  claude: [
    'CLAUDE_CONFIG_DIR',
    '.credentials.json history.jsonl projects/p/s.jsonl projects/p/s/subagents/a.jsonl shell-snapshots/a.sh',
    `settings.json hooks/a.sh commands/a.md agents/a.md skills/a/SKILL.md CLAUDE.md .claude.json
    plugins/a projects/p/memory/MEMORY.md projects/p/memory/subagents/a.md projects/p/memory/a.txt unknown`,
  ],
  codex: [
    'CODEX_HOME',
    'auth.json history.jsonl sessions/2026/01/02/rollout.jsonl state_5.sqlite-wal',
    'config.toml hooks.json AGENTS.md prompts/a.md rules/default.rules skills/a/SKILL.md',
  ],
  gemini: [
    'GEMINI_CLI_HOME',
    'oauth_creds.json tmp/p/chats/session.json',
    'settings.json .env GEMINI.md commands/a.toml policies/a.toml tmp/bin/rg trustedFolders.json',
  ],
};

tap.test("an agent's profile keeps its own state aside, and no setting", async (t) => {
  for (const [profile, [variable, kept, reviewed]] of Object.entries(AGENT_FILES)) {
    const moved = join(top, 'moved [1]');
    const homes = [
      [[], join(realpathSync(homedir()), `.${profile}`)],
      [[`${variable}=${moved}`], profile === 'gemini' ? join(moved, '.gemini') : moved],
    ];
    for (const [environment, home] of homes) {
      const matches = pathMatcher(
        (await valuesOf({ given: { profile }, environment })).private,
        top,
      );
      const names = `${kept} ${reviewed}`.split(/\s+/);
      t.equal(names.filter((name) => matches(join(home, name), false)).join(' '), kept);
    }
  }
});

tap.test("~ is the home of the file's user, who may not be the one that runs whatif", async (t) => {
  const home = join(top, 'some[one]');
  const user = 'hide = ["~/a"]\nignore = ["~/b/", "!~/b/c"]';
  const {
    hide,
    reveal,
    private: own,
    ignore,
  } = await valuesOf({
    user,
    home,
    given: { profile: 'codex' },
  });
  t.strictSame([hide, reveal[0]], [[join(home, 'a')], join(home, '.codex/auth.json')]);
  t.ok(pathMatcher(own, top)(join(home, '.codex/auth.json'), false));
  t.ok(pathMatcher(ignore, top)(join(home, 'b/d'), false));
});

tap.test("allow-host '*' gives way to anything stricter, and no profile has it", async (t) => {
  t.strictSame(await valuesOf({ given: { profile: 'installer' } }), {
    'profile': 'installer',
    'hide-secrets': true,
  });
  const hosts = async (given, project) =>
    (await valuesOf({ user: 'allow-host = ["*"]', given, project }))['allow-host'];
  t.strictSame(await hosts({}), ['*']);
  t.strictSame(await hosts({ 'allow-host': ['example.com'] }), ['example.com']);
  t.strictSame(
    [await hosts({ 'no-network': true }), await hosts({}, 'no-network = true')],
    [undefined, undefined],
  );
});

tap.test('the program of a command', async (t) => {
  const lines = ['tf', ' A=1 B="x y" /bin/tf plan', 'tf;ls', '"/my tools/tf" a', 'tf.exe'];
  t.strictSame(
    lines.map((line) => programOf([line])),
    lines.map(() => 'tf'),
  );
  t.strictSame(
    [programOf(['/my tools/tf', 'a']), programOf(['echo', 'tf']), programOf([])],
    ['tf', 'echo', ''],
  );
});
