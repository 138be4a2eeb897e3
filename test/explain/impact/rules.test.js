import tap from 'tap';
import { assess } from '#src/explain/impact/index.js';
import {
  added,
  deleted,
  DIRECTORY,
  many,
  metadata,
  modified,
  renamed,
} from '../../review/changes.js';

const HOME = '/nowhere/me';
const PROJECT = `${HOME}/app`;
Object.assign(process.env, {
  HOME,
  XDG_CONFIG_HOME: '/nowhere/settings',
  ZDOTDIR: '/nowhere/zsh',
  CLAUDE_CONFIG_DIR: '/nowhere/claude',
  CODEX_HOME: '/nowhere/codex',
});
const SET = { directory: '/nowhere' };
const skip = process.platform === 'win32' && 'the paths are POSIX paths';

async function verdict(change, others = [], cwd = PROJECT) {
  const { impact, reason } = (await assess([change, ...others], cwd, {}, SET))(change);
  return `${impact}: ${reason}`;
}

tap.test('sensitive places are high, whatever happens there', { skip }, async (t) => {
  const places = {
    'shell start-up file': [
      `${HOME}/.bashrc`,
      '/home/other/.zshrc',
      '/root/.profile',
      '/etc/profile.d/x.sh',
      '/nowhere/zsh/.zshrc',
      '/nowhere/settings/fish/conf.d/a.fish',
    ],
    'ssh keys or settings': [
      `${HOME}/.ssh/config`,
      '/srv/git/.ssh/authorized_keys',
      '/etc/ssh/sshd_config',
    ],
    'credentials': [
      `${HOME}/.aws/credentials`,
      `${HOME}/.npmrc`,
      `${PROJECT}/.env`,
      `${PROJECT}/api/.env.production.local`,
      ...['.env.prod', '.env.test', '.env-ci', 'prod.env'].map((name) => `${PROJECT}/${name}`),
    ],
    'tells a coding agent what to run': [
      `${HOME}/.claude/settings.json`,
      `${HOME}/.codex/config.toml`,
      `${PROJECT}/.claude/settings.local.json`,
      `${PROJECT}/.claude/commands/ship.md`,
      `${PROJECT}/.cursor/hooks.json`,
      `${PROJECT}/.mcp.json`,
      `${HOME}/.claude.json`,
      `${HOME}/.claude/plugins/cache/a/node_modules/b/index.js`,
      `${HOME}/.claude/statusline.sh`,
      `${HOME}/.codex/review.config.toml`,
      `${HOME}/.codex/rules/default.rules`,
      `${HOME}/.gemini/extensions/a/gemini-extension.json`,
      `${HOME}/.gemini/trustedFolders.json`,
      `${HOME}/Library/Application Support/Claude/claude_desktop_config.json`,
      `${PROJECT}/.opencode/plugin/a.ts`,
      '/etc/claude-code/managed-settings.json',
      '/etc/codex/requirements.toml',
      '/nowhere/claude/hooks/a',
      '/nowhere/codex/config.toml',
    ],
    'tells an editor what to run': [
      `${PROJECT}/.vscode/tasks.json`,
      `${HOME}/.vimrc`,
      `${HOME}/.vscode-server/extensions/a/main.js`,
      `${HOME}/.local/share/nvim/site/pack/a/start/b/plugin/c.lua`,
    ],
    'CI workflow': [`${PROJECT}/.github/workflows/ci.yml`, `${PROJECT}/.gitlab-ci.yml`],
    'git hook': [
      `${PROJECT}/.git/hooks/pre-commit`,
      `${PROJECT}/.git/modules/a/b/hooks/post-merge`,
      `${PROJECT}/.husky/pre-push`,
    ],
    'git configuration': [`${PROJECT}/.git/config`, `${HOME}/.gitconfig`],
    'scheduled job': ['/etc/cron.d/job', '/var/spool/cron/crontabs/me'],
    'service or autostart': [
      '/usr/lib/systemd/system/a.service',
      `${HOME}/.config/autostart/a.desktop`,
      '/Users/you/Library/LaunchAgents/a.plist',
    ],
    'who may become root': ['/etc/sudoers.d/me'],
  };
  for (const [reason, paths] of Object.entries(places)) {
    for (const path of paths)
      t.strictSame(
        await Promise.all([added, modified, deleted].map((make) => verdict(make(path)))),
        Array(3).fill(`high: ${reason}`),
        path,
      );
  }
});

tap.test('what only looks like such a place is not', { skip }, async (t) => {
  for (const name of [
    'test/.bashrc',
    '.env.example',
    '.env.prod.sample',
    '.environment',
    '.claude/projects/a/1.jsonl',
    '.claude/plugins/install-counts-cache.json',
    '.vscode/extensions.json',
    'venv/lib/site-packages/a/.travis.yml',
    '.git/hooks/pre-commit.sample',
    'node_modules/a/.env',
    'etc/sudoers',
    'src/config',
    '.sshrc/a',
  ]) {
    t.equal(await verdict(added(`${PROJECT}/${name}`)), 'low: no content is lost', name);
  }
});

tap.test('a rename or a symlink counts for all that is below it', { skip }, async (t) => {
  t.equal(await verdict(renamed(`${HOME}/.ssh`, `${HOME}/old`)), 'high: ssh keys or settings');
  t.match(await verdict(renamed(`${PROJECT}/x`, `${HOME}/.config`)), /^high/);
  t.equal(
    await verdict(added(`${PROJECT}/.git/hooks`, { type: 'symlink', target: '../x' })),
    'high: git hook',
  );
  t.equal(await verdict(added(`${HOME}/.config`, DIRECTORY)), 'medium: outside the project');
});

tap.test('attributes', { skip }, async (t) => {
  const path = `${PROJECT}/tool`;
  t.equal(await verdict(added(path, { mode: 0o4755 })), 'high: setuid or setgid program');
  t.equal(await verdict(metadata(path, { mode: 0o2755 })), 'high: setuid or setgid program');
  t.equal(await verdict(added(path, { ...DIRECTORY, mode: 0o2755 })), 'low: no content is lost');
  t.equal(
    await verdict(metadata(path, { xattrs: { 'security.capability': '01' } })),
    'high: program with capabilities',
  );
  t.equal(await verdict(metadata(path, { mode: 0o666 })), 'medium: made writable for everyone');
  t.equal(await verdict(metadata(path, { uid: 0 })), 'medium: new owner');
});

tap.test('a folder alone, or a new timestamp, is under no rule', { skip }, async (t) => {
  for (const change of [
    added(`${HOME}/.config/autostart`, DIRECTORY),
    deleted('/etc/cron.d', DIRECTORY),
    metadata(`${HOME}/.bashrc`, { mtime: 2 }),
  ])
    t.equal(await verdict(change), 'medium: outside the project', change.path);
  t.match(await verdict(added(`${HOME}/.ssh`, { ...DIRECTORY, mode: 0o777 })), /^high/);
});

tap.test('a deletion is high, unless nothing would be missed', { skip }, async (t) => {
  const files = many(3, (index) => deleted(`${PROJECT}/d/${index}`));
  t.equal(await verdict(files[0]), 'high: deletes the last copy');
  t.equal(await verdict(deleted(`${PROJECT}/d`, DIRECTORY), files), 'high: deletes the last copy');
  t.equal(
    await verdict(deleted(`${PROJECT}/build/a`)),
    'high: deletes the last copy',
    'by its name alone',
  );
  t.equal(await verdict(deleted('/var/lib/dpkg/status')), 'high: deletes the last copy');
  for (const change of [
    deleted(`${PROJECT}/empty`, { size: 0 }),
    deleted(`${PROJECT}/link`, { type: 'symlink', target: 'a' }),
    deleted(`${PROJECT}/linked`, { links: 2 }),
    deleted(`${PROJECT}/node_modules/a/index.js`),
    deleted('/var/lib/dpkg/info/a.md5sums'),
    deleted(`${HOME}/.claude/backups/.claude.json.backup.1`),
  ])
    t.notMatch(await verdict(change), /^high/, change.path);
  const names = ['a', 'b'].map((name) => deleted(`${PROJECT}/${name}`, { links: 2 }));
  t.equal(
    await verdict(names[0], [names[1]]),
    'high: deletes the last copy',
    'all names of a file',
  );
});

tap.test('a cache is low, except for someone who works in it', { skip }, async (t) => {
  const change = deleted(`${HOME}/.cache/work/a`);
  t.equal(await verdict(change), 'low: cache');
  t.equal(await verdict(change, [], HOME), 'low: cache');
  t.equal(await verdict(change, [], `${HOME}/.cache/work`), 'high: deletes the last copy');
});
