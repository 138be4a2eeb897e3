// An agent's own state, with a shell for the agent. test/agents/job.js has the real ones.
import tap from 'tap';
import { Agent } from '../checkpoints/agent.js';
import { playAs, until } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { user } from '../helpers/users.js';

const test = playAs(tap, [user]);
const LOGIN = '~/.claude/.credentials.json';
const start = (t, f, name) => new Agent(t, f, ['--profile', 'claude', '--name', name]);

/** Asks the agent again and again. */
async function untilItSays(agent, line, expected) {
  const deadline = Date.now() + 60_000;
  while ((await agent.do(`${line}; sleep 0.05`)) !== expected)
    if (Date.now() > deadline) throw new Error(`"${line}" never gave ${expected}`);
}

test('two agents share a login, and both histories and settings come home', async (t, f) => {
  f.sh(`mkdir ~/.claude; echo '"old"' > ${LOGIN}; echo 0 > ~/.claude/history.jsonl
    echo '{"numStartups": 1}' > ~/.claude.json`);
  const [a, b] = [start(t, f, 'a'), start(t, f, 'b')];
  for (const [name, agent] of Object.entries({ a, b })) {
    await agent.do(`cat ${LOGIN}; echo ${name} >> ~/.claude/history.jsonl; touch ${name}
      mkdir -p ~/.claude/projects/p ~/.claude/debug; echo ${name} > ~/.claude/debug/log
      echo said > ~/.claude/projects/p/${name}.jsonl
      echo '{"numStartups": 2, "last${name.toUpperCase()}": 1, "mcpServers": {"${name}": 1}}' > ~/.claude.json`);
  }
  await a.do(`echo '"new"' > ${LOGIN}.tmp; mv ${LOGIN}.tmp ${LOGIN}`);
  await until(() => f.read('../.claude/.credentials.json') === '"new"\n');
  await untilItSays(b, `cat ${LOGIN}`, '"new"\n');

  t.equal((await a.end()).status, 0);
  t.strictSame(f.summary('a'), [`${f.home}/.claude.json (modified)`, 'a (added)']);
  t.equal((await b.end()).status, 0);
  const settings = () => JSON.parse(f.read('../.claude.json'));
  t.strictSame(settings(), { numStartups: 2, lastA: 1, lastB: 1 });
  t.strictSame(JSON.parse(f.must(['list', '--json']).stdout).commits, []);
  t.equal(
    f.sh('cd ~/.claude; echo $(cat history.jsonl) $(find . -type f | sort)'),
    '0 a b ./.credentials.json ./history.jsonl ./projects/p/a.jsonl ./projects/p/b.jsonl\n',
  );
  for (const name of ['a', 'b']) f.must(['commit', name]);
  t.strictSame(settings(), { numStartups: 2, lastA: 1, lastB: 1, mcpServers: { a: 1, b: 1 } });
});

test("a frozen project's old login does not replace the host's", async (t, f) => {
  f.sh(`mkdir claude; ln -s "$PWD/claude" ~/.claude; echo '"old"' > ${LOGIN}`);
  f.must(['--profile', 'claude', '--name', 'box', 'true']);
  f.sh(`echo '"new"' > ${LOGIN}`);
  const agent = start(t, f, 'box');
  await untilItSays(agent, `cat ${LOGIN}`, '"new"\n');
  await agent.end();
  t.equal(f.read('claude/.credentials.json'), '"new"\n');
});

test("a frozen project's old keys do not replace the host's", (t, f) => {
  const write = (table) => `echo '${JSON.stringify(table)}' > state.json`;
  const run = (line) => f.must(['--profile', 'claude', '--name', 'box', line]);
  const onHost = () => JSON.parse(f.read('state.json'));
  f.sh(
    `${write({ numStartups: 1, lastCost: 1, mcpServers: {} })}; ln -s "$PWD/state.json" ~/.claude.json`,
  );
  run(write({ numStartups: 1, lastCost: 2, mcpServers: { mine: 1 } }));
  const later = { numStartups: 5, lastCost: 5, mcpServers: { host: 1 } };
  f.sh(write(later));
  run(write({ numStartups: 1, lastCost: 2, lastDuration: 3, mcpServers: { mine: 1 } }));
  t.strictSame(onHost(), { ...later, lastDuration: 3 });
  f.must(['commit', 'box']);
  t.strictSame(onHost(), { ...later, lastDuration: 3, mcpServers: { host: 1, mine: 1 } });
});

test('a conversation and a login outlast a kill and a discard', async (t, f) => {
  const agent = start(t, f, 'box');
  await agent.do(`mkdir -p ~/.claude/projects/p; echo said > ~/.claude/projects/p/s.jsonl
    echo token > ${LOGIN}`);
  agent.child.kill('SIGKILL');
  await agent.ended;
  f.must(['discard', 'box']);
  t.equal(f.sh(`cat ${LOGIN} ~/.claude/projects/p/s.jsonl`), 'token\nsaid\n');
});

test('nothing is taken from the host unreviewed, nor given to it in a dry run', (t, f) => {
  f.sh(`mkdir -p ~/.claude/projects/p; cd ~/.claude; echo token > ${LOGIN}
    echo 0 > history.jsonl; echo said > projects/p/s.jsonl; echo '{}' > ~/.claude.json`);
  const before = f.tree(f.home);
  const writes = `cd ~/.claude; echo 1 >> history.jsonl; echo new > ${LOGIN}
    echo '{"numStartups": 1}' > ~/.claude.json`;
  t.equal(f.must(['--profile', 'claude', '--dry-run', writes]).stdout, '');
  f.must(['check', '--profile', 'claude', writes]);
  t.strictSame(f.tree(f.home), before);

  f.keep(`cd ~/.claude; : > history.jsonl; rm projects/p/s.jsonl ${LOGIN}; touch unknown`, [
    '--profile',
    'claude',
  ]);
  t.strictSame(f.summary('claude'), [
    `${f.home}/.claude/.credentials.json (deleted)`,
    `${f.home}/.claude/unknown (added)`,
  ]);
  t.equal(f.sh(`cd ~/.claude; cat ${LOGIN} history.jsonl projects/p/s.jsonl`), 'token\n0\nsaid\n');
});

test("in Codex's settings, a counter is no change, and all else is", (t, f) => {
  f.sh(`mkdir ~/.codex; printf 'model = "a"\\n[features]\\nb = true\\n' > ~/.codex/config.toml`);
  const changesOf = (text) =>
    f.must(['--profile', 'codex', '--dry-run', `printf '${text}' >> ~/.codex/config.toml`]).stdout;
  const counter = '[tui.model_availability_nux]\\na = 1\\n';
  t.equal(changesOf(counter), '');
  t.equal(
    changesOf(`${counter}[mcp_servers.a]\\ncommand = "a"`),
    `${f.home}/.codex/config.toml (modified)\n`,
  );
});

test("in a clone, an agent's files lead to the clone, and its databases disturb nothing", (t, f) => {
  f.sh('mkdir -p ~/.gemini/tmp/p; printf %s "$PWD" > ~/.gemini/tmp/p/.project_root');
  const line = `test "$(cat ~/.gemini/tmp/p/.project_root)" = "$PWD" && touch work
    mkdir ~/.codex; printf 'SQLite format 3\\0%s\\0' "$PWD" > ~/.codex/state_5.sqlite`;
  f.must(['--backend', 'clone', '--profile', 'codex', '-y', line]);
  t.strictSame([f.exists('work'), f.exists('../.codex')], [true, false]);
});

/** Stands in for Claude Code: it finds the hook as that does, and calls it before its one edit. */
const CLAUDE = String.raw`#!/bin/sh
hook=$(node -p 'require(process.env.CLAUDE_CODE_PLUGIN_DIRS + "/hooks/hooks.json").hooks.PreToolUse[0].hooks[0].command')
echo '{"tool_name": "Bash", "tool_input": {"command": "edit a"}}' | sh -c "$hook"
echo 2 >> a`;

test('with no set-up: a name, a labelled checkpoint, and a review that offers the branch', async (t, f) => {
  f.sh('git init -q -b main; echo 1 > a; git add a; git commit -qm one; mkdir ~/bin');
  f.sh('cat > ~/bin/claude; chmod +x ~/bin/claude', { input: CLAUDE });
  const env = { PATH: `${f.home}/bin:${f.env.PATH}` };
  t.match(f.must(['claude'], { env }).stderr, 'whatif commit claude --branch');
  const terminal = await Terminal.whatif(t, f, ['claude'], { env, cols: 120 });
  await terminal.shows('[b]ranch');
  await terminal.shows('[k]eep ');
  terminal.type('b\r');
  await terminal.shows('Made the branch');
  t.equal((await terminal.ended).exitCode, 0);
  t.equal(f.sh('cat a; git show "$(git branch --list "*claude-2*" | xargs):a"'), '1\n1\n2\n');
  const { checkpoints } = JSON.parse(f.must(['list', 'claude-2', '--json']).stdout);
  t.strictSame(
    checkpoints.map(({ text }) => text),
    ['before Bash: edit a', 'claude'],
  );
  t.equal(f.exists('../.claude'), false);
});
