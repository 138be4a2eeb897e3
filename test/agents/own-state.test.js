// What is an agent's own in a file, with no sandbox.
import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { builtInProfile } from '#src/config/profiles.js';
import { labelOfCall } from '#src/sandbox/agent/calls.js';
import { joinedLists, missingLines } from '#src/sandbox/agent/conversations.js';
import { mergeKeys } from '#src/sandbox/agent/keys.js';
import { withArguments } from '#src/sandbox/invocation.js';
import { AGENTS } from '#src/sandbox/options/profiles.js';
import { pathMatcher } from '#src/tree/globs.js';

const [file] = AGENTS.claude.mixed;

tap.test('each key of ~/.claude.json goes home or into the review', async (t) => {
  const base = { numStartups: 1, mcpServers: { old: { command: 'a' } } };
  const own = { numStartups: 2, tipsHistory: { a: 1 }, oauthAccount: { id: 1 } };
  const blank = { mcpServers: {}, allowedTools: [], hasTrustDialogAccepted: false };
  const granting = { hasTrustDialogAccepted: true, allowedTools: ['Bash'], lastMcpApprovedAt: 1 };
  const settings = { mcpServers: { old: { command: 'b' } }, unknown: false, env: { A: '1' } };
  const projects = { '/a': { ...blank, lastCost: 1 }, '/b\nlastCost': granting };
  const sides = {
    base,
    host: { ...base, theme: 'dark' },
    sandbox: { ...own, ...settings, projects },
  };
  t.strictSame(mergeKeys(file, 'own', sides), {
    ...sides.host,
    ...own,
    projects: { '/a': projects['/a'] },
  });
  t.strictSame(mergeKeys(file, 'settings', sides), {
    ...sides.host,
    ...settings,
    projects: { '/b\nlastCost': granting },
  });
});

tap.test('two may each add a server, and not change the same one', async (t) => {
  const merge = (host, sandbox) =>
    mergeKeys(file, 'settings', {
      base: {},
      host: { mcpServers: host },
      sandbox: { mcpServers: sandbox },
    })?.mcpServers;
  t.strictSame(merge({ a: { url: 1 } }, { b: { url: 2 } }), { a: { url: 1 }, b: { url: 2 } });
  t.equal(merge({ a: { url: 1 } }, { a: { command: 2 } }), undefined);
});

tap.test("a history gets the sandbox's lines once, and loses none", async (t) => {
  for (const [sandbox, host, missing] of [
    ['0\na\na\n', '0\n', 'a\na\n'],
    ['0\na\n', '0\nb\n', 'a\n'],
    ['0\na\n', '0\nb\na\n', ''],
    ['0\nab\n', '0\nac', '\nab\n'],
    ['', '0\n', ''],
    ['é\n', '0\n', 'é\n'],
  ])
    t.equal(missingLines(Buffer.from(sandbox), Buffer.from(host)).toString(), missing);
  t.strictSame(JSON.parse(joinedLists(Buffer.from('[0, 1]'), Buffer.from('[0, 2]'))), [0, 2, 1]);
});

tap.test('a checkpoint is labelled with its call', async (t) => {
  const label = (name, input) => labelOfCall({ tool_name: name, tool_input: input, cwd: '/p' });
  t.equal(label('Bash', { description: 'x', command: 'cd a\nmake' }), 'before Bash: cd a make');
  t.equal(label('Write', { content: 'x', file_path: '/p/src/a' }), 'before Write: src/a');
  const command = '*** Begin Patch\n*** Update File: a\n+x\n*** Add File: b\n*** End Patch';
  t.equal(label('apply_patch', { command }), 'before apply_patch: a, b');
  t.equal(label('Stop', null), 'before Stop');
  t.equal(label('Bash', { command: 'x'.repeat(1e6) }).length, 121);
  t.equal(labelOfCall(undefined), 'before a tool call');
});

tap.test('arguments go after the name of the agent, in a shell line too', async (t) => {
  const added = (...words) =>
    withArguments({ arguments: words, fallback: [] }, 'codex', ['-c', "$&'"]).arguments;
  t.strictSame(added('/bin/codex', 'exec'), ['/bin/codex', '-c', "$&'", 'exec']);
  t.strictSame(added('sh', '-c', 'A=1 codex; x'), ['sh', '-c', `A=1 codex -c '$&'\\'''; x`]);
  t.strictSame(added('sh', '-c', 'codex-like codex'), ['sh', '-c', 'codex-like codex']);
});

tap.test("a profile lets the agent's own server and variables through", async (t) => {
  const home = realpathSync(t.testdir());
  const valuesOf = (name, environment, words = [], cwd = home) =>
    builtInProfile(name, { home, cwd, environment, words }).values;
  const variablesOf = ({ reveal }) => reveal.filter((each) => !each.includes(home));
  for (const [path, text] of Object.entries({
    '.claude/settings.json': '\uFEFF{"env": {"ANTHROPIC_BEDROCK_BASE_URL": "http://[::1]:4000"}}',
    '.codex/config.toml': `model_provider = "a"\r\n[model_providers.a]\r\nbase_url = "http://localhost:1/v1"
      env_key = "A_KEY"\n[model_providers.b]\nbase_url = "https://b.test"\nenv_key = "B_KEY"`,
    '.gemini/.env': 'export GOOGLE_GEMINI_BASE_URL="http://127.0.0.1:3"\r\n',
  })) {
    mkdirSync(join(home, path, '..'));
    writeFileSync(join(home, path), text);
  }
  const names = ['ANTHROPIC_AUTH_TOKEN=1', 'ANTHROPIC_ADMIN_KEY=1', 'OPENAI_API_KEY=1'];
  const claude = valuesOf('claude', [...names, 'ANTHROPIC_BASE_URL=no url']);
  t.strictSame(claude.share, ['[::1]:4000']);
  t.strictSame(variablesOf(claude), ['ANTHROPIC_AUTH_TOKEN', 'ANTHROPIC_BASE_URL']);
  const codex = valuesOf('codex', names);
  t.strictSame([codex.share, variablesOf(codex)], [['localhost:1'], ['OPENAI_API_KEY', 'A_KEY']]);
  t.strictSame(valuesOf('codex', [], ['codex', '-c', 'model_provider=b']).share, ['b.test:443']);
  t.strictSame(valuesOf('codex', [], ['codex --oss']).share, ['localhost:11434']);
  t.strictSame(valuesOf('gemini', []).share, ['127.0.0.1:3']);

  const project = join(home, '.codex/tmp/project');
  const isPrivate = pathMatcher(valuesOf('codex', [], [], project).private, project);
  t.strictSame(
    [join(project, 'a'), join(home, '.codex/log/a')].map((path) => isPrivate(path, false)),
    [false, true],
    'a project in a scratch directory is still work',
  );
});
