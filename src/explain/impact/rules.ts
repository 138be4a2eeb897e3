// What gives a change its impact. This file is data only; docs/review.md describes it for users.
import type { Change } from '../../tree/model.js';
import type { Assessment } from './levels.js';
import { under } from '../../base/places.js';
import {
  CREDENTIAL_NAMES,
  CREDENTIAL_PLACES,
  SSH_NAMES,
  SSH_PLACES,
} from '../../base/secrets/known.js';

export interface PathRule extends Assessment {
  /** Each covers what is below it too. ~ is any user's home. */
  places: readonly string[];
  /** For what counts in any directory. Tested against the whole path, written with slashes. */
  anywhere?: RegExp;
}

export interface AttributeRule extends Assessment {
  applies: (change: Change) => boolean;
}

const anyOf = (...patterns: string[]): RegExp => new RegExp(patterns.join('|'));

const AGENT_DIRECTORY = String.raw`\.(claude|codex|cursor|gemini|qwen|windsurf|continue|roo|kiro|amazonq|opencode|copilot|agents)`;

export const PATH_RULES: readonly PathRule[] = [
  {
    impact: 'high',
    reason: 'shell start-up file',
    places: [
      ...under(
        '~',
        `.profile .bashrc .bashrc.d .bash_profile .bash_login .bash_logout .bash_aliases
        .bash_completion .zshenv .zprofile .zshrc .zlogin .zlogout .kshrc .mkshrc .cshrc .tcshrc .login .logout
        .xonshrc .pam_environment Documents/PowerShell Documents/WindowsPowerShell`,
      ),
      ...under(
        '~/.config',
        'fish nushell powershell environment.d zsh/.zshrc zsh/.zshenv zsh/.zprofile zsh/.zlogin',
      ),
      ...under(
        '/etc',
        `profile profile.d bashrc bash.bashrc bash.bash_logout zsh zshenv zprofile zshrc zlogin
        fish csh.cshrc csh.login environment environment.d paths paths.d`,
      ),
    ],
    anywhere: /\/\.envrc$/,
  },
  {
    impact: 'high',
    reason: 'ssh keys or settings',
    secret: true,
    places: SSH_PLACES,
    anywhere: SSH_NAMES,
  },
  {
    impact: 'high',
    reason: 'credentials',
    secret: true,
    places: CREDENTIAL_PLACES,
    anywhere: CREDENTIAL_NAMES,
  },
  {
    impact: 'high',
    reason: 'git hook',
    places: [],
    anywhere:
      /(\.git|\/\.bare)\/(modules\/.+\/)?hooks\/(?!.*\.sample$)|\/\.(husky|githooks)\/[^/_.][^/]*$/,
  },
  {
    impact: 'high',
    reason: 'git configuration',
    places: ['~/.gitconfig', '~/.config/git/config', '/etc/gitconfig'],
    anywhere: /(\.git|\/\.bare)\/((modules|worktrees)\/.+\/)?config(\.worktree)?$/,
  },
  {
    impact: 'high',
    reason: 'tells a coding agent what to run',
    places: under('~/.config', 'opencode/opencode.json opencode/plugin goose/config.yaml'),
    anywhere: anyOf(
      // Not all of ~/.claude and its like: agents keep their transcripts and caches there too.
      `/${AGENT_DIRECTORY}/(hooks|commands|agents|skills|rules|prompts|workflows)/`,
      String.raw`/${AGENT_DIRECTORY}/(settings|config|hooks|mcp|cli|environment)[\w.-]*\.(jsonc?|toml|ya?ml)$`,
      String.raw`/(\.mcp\.json|opencode\.jsonc?|\.aider\.conf\.yml)$`,
      String.raw`/\.(github|clinerules)/hooks/`,
    ),
  },
  {
    impact: 'high',
    reason: "whatif's own configuration",
    places: ['~/.config/whatif'],
    anywhere: /\/(\.whatif|whatif\/config)\.toml$/,
  },
  {
    impact: 'high',
    reason: 'tells an editor what to run',
    places: [
      ...under('~', '.vimrc .vim/vimrc .vim/plugin .emacs .emacs.d/init.el'),
      ...under('~/.config', 'nvim emacs/init.el zed/tasks.json zed/settings.json'),
      ...under('~/.config/Code/User', 'settings.json tasks.json mcp.json'),
    ],
    anywhere: anyOf(
      String.raw`/\.(vscode|zed)/(tasks|launch|debug|settings|mcp)\.json$`,
      String.raw`/\.devcontainer(/([^/]+/)?devcontainer)?\.json$`,
      String.raw`/\.idea/(runConfigurations/|(startup|watcherTasks)\.xml$)`,
      String.raw`(\.code-workspace|/\.(exrc|nvim\.lua|dir-locals\.el))$`,
    ),
  },
  {
    impact: 'high',
    reason: 'CI workflow',
    places: [],
    anywhere: anyOf(
      String.raw`/\.(github|gitea|forgejo)/(workflows|actions)/`,
      String.raw`/\.(circleci|buildkite|woodpecker)/`,
      String.raw`/(\.(gitlab-ci|travis|drone|woodpecker)|(azure|bitbucket)-pipelines)\.ya?ml$`,
      '/Jenkinsfile$',
    ),
  },
  {
    impact: 'high',
    reason: 'scheduled job',
    places: [
      ...under(
        '/etc',
        `crontab anacrontab cron.d cron.hourly cron.daily cron.weekly cron.monthly cron.yearly
        cron.allow cron.deny crontabs periodic`,
      ),
      ...under('/var', 'spool/cron spool/at at/tabs'),
    ],
  },
  {
    impact: 'high',
    reason: 'service or autostart',
    places: [
      ...under(
        '~',
        `.config/systemd .config/autostart .local/share/systemd .xinitrc .xprofile .xsession
        .xsessionrc Library/LaunchAgents`,
      ),
      '~/AppData/Roaming/Microsoft/Windows/Start Menu/Programs/Startup',
      ...under(
        '/etc',
        `systemd init init.d inittab rc.local rc.d rc0.d rc1.d rc2.d rc3.d rc4.d rc5.d rc6.d rcS.d
        runlevels sv xdg/autostart udev/rules.d`,
      ),
      ...['/lib', '/usr/lib', '/usr/local/lib', '/run'].flatMap((directory) =>
        under(directory, 'systemd/system systemd/user'),
      ),
      ...under('/Library', 'LaunchAgents LaunchDaemons'),
    ],
  },
  {
    impact: 'high',
    reason: 'who may become root',
    places: under('/etc', 'sudoers sudoers.d sudo.conf doas.conf doas.d polkit-1'),
  },
  {
    impact: 'high',
    reason: 'accounts and logins',
    secret: true,
    places: under('/etc', 'passwd shadow group gshadow pam.d security nsswitch.conf'),
  },
  {
    impact: 'high',
    reason: 'how the machine boots or loads programs',
    places: ['/boot', ...under('/etc', 'fstab crypttab ld.so.preload')],
  },
  {
    impact: 'high',
    reason: 'whose software is trusted',
    places: [
      ...under(
        '/etc',
        `apt/sources.list apt/sources.list.d apt/trusted.gpg apt/trusted.gpg.d apt/keyrings
        yum.repos.d pki/ca-trust/source`,
      ),
      '/usr/local/share/ca-certificates',
    ],
  },
];

/**
 * Packages ship all kinds of files as examples, where nothing reads them. `anywhere` stops here.
 */
export const INSTALLED_PACKAGES =
  /\/(node_modules|(site|dist)-packages|\.cargo\/(registry|git)|pkg\/mod)\//;

const SETUID = 0o4000;
const SETGID = 0o2000;
const STICKY = 0o1000;

/** The first that applies counts. */
export const ATTRIBUTE_RULES: readonly AttributeRule[] = [
  {
    impact: 'high',
    reason: 'setuid or setgid program',
    applies: ({ after }) => after?.type === 'file' && (after.mode & (SETUID | SETGID)) !== 0,
  },
  {
    impact: 'high',
    reason: 'program with capabilities',
    applies: ({ after }) => after?.xattrs?.['security.capability'] !== undefined,
  },
  { impact: 'high', reason: 'device node', applies: ({ after }) => after?.type === 'device' },
  {
    impact: 'medium',
    reason: 'new owner',
    applies: ({ before, after }) =>
      !!before && !!after && (before.uid !== after.uid || before.gid !== after.gid),
  },
  {
    impact: 'medium',
    reason: 'made writable for everyone',
    applies: ({ before, after }) =>
      !!before &&
      !!after &&
      after.type !== 'symlink' &&
      (after.mode & ~before.mode & 0o002) !== 0 &&
      !(after.mode & STICKY),
  },
];

/** Deleting this many files is a mass deletion. Caches and ignored build output do not count. */
export const MASS_DELETION = 50;

/**
 * Build output, by its path in the repository. The name alone proves nothing: git must ignore it
 * too.
 */
export const GENERATED = new RegExp(
  String.raw`(^|/)(node_modules|bower_components|vendor|dist|\.?build|_build|out|target|obj|coverage|__pycache__|\.?venv|[^/]+\.egg-info|` +
    String.raw`\.(cache|next|nuxt|svelte-kit|turbo|parcel-cache|gradle|tox|tap|nyc_output|(mypy|pytest|ruff)_cache))/|` +
    String.raw`\.(o|a|so|obj|class|py[co]|map|tsbuildinfo|log|tmp|DS_Store|eslintcache)$`,
);

/** What is left when no rule above applies, by what becomes of the old content. */
export const VERDICTS = {
  repositoryDeleted: { impact: 'high', reason: 'deletes a git repository' },
  untrackedDeleted: { impact: 'high', reason: 'deletes work that git does not have' },
  untrackedOverwritten: { impact: 'high', reason: 'overwrites work that git does not have' },
  uncommittedDeleted: { impact: 'high', reason: 'deletes edits that are not committed to git' },
  uncommittedOverwritten: {
    impact: 'high',
    reason: 'overwrites edits that are not committed to git',
  },
  ignoredDeleted: { impact: 'high', reason: 'deletes what git ignores, and so does not have' },
  unknown: { impact: 'high', reason: 'git could not say whether it has the old version' },
  commitsLost: { impact: 'high', reason: 'leaves commits unreachable' },
  massDeletion: { impact: 'high', reason: 'mass deletion' },
  deleted: { impact: 'medium', reason: 'deletion' },
  overwritten: { impact: 'medium', reason: 'overwrites a file that is not under git' },
  outside: { impact: 'medium', reason: 'outside the project' },
  tracked: { impact: 'low', reason: 'git has the old version' },
  generated: { impact: 'low', reason: 'build output' },
  bookkeeping: { impact: 'low', reason: "git's own records" },
  cache: { impact: 'low', reason: 'cache' },
  harmless: { impact: 'low', reason: 'no content is lost' },
} as const satisfies Record<string, Assessment>;
