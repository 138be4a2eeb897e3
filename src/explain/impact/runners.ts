// The files that make git, a coding agent, an editor or CI run something. This file is data only.
import { under } from '../../base/places.js';
import type { Assessment } from './levels.js';

export interface PathRule extends Assessment {
  /** Each covers what is below it too. ~ is any user's home. */
  places: readonly string[];
  /** For what counts in any directory. Tested against the whole path, written with slashes. A
   * folder that it names must be a `TELLING_FOLDER` of paths.ts. */
  anywhere?: RegExp;
}

const anyOf = (...patterns: string[]): RegExp => new RegExp(patterns.join('|'));

/** A repository of any other name is recognised by what it holds: see paths.ts. */
export const GIT_HOOK: PathRule = {
  impact: 'high',
  reason: 'git hook',
  places: ['~/.config/git/hooks', '/usr/share/git-core/templates/hooks'],
  anywhere: anyOf(
    String.raw`(\.git|/\.bare)/(modules/.+/)?hooks/(?!.*\.sample$)`,
    String.raw`/\.(husky|githooks)/(_/)?[^/_.][^/]*$|/\.lefthook(-local)?/`,
    String.raw`/(\.pre-commit-config|\.?lefthook(-local)?)\.(ya?ml|toml|json)$`,
  ),
};

export const GIT_CONFIGURATION: PathRule = {
  impact: 'high',
  reason: 'git configuration',
  places: ['~/.gitconfig', '~/.config/git/config', '/etc/gitconfig'],
  anywhere: /(\.git|\/\.bare)\/((modules|worktrees)\/.+\/)?config(\.worktree)?$/,
};

const AGENT_DIRECTORY = String.raw`\.(claude|codex|cursor|gemini|qwen|windsurf|codeium/windsurf|continue|roo|kiro|kilocode|amazonq|opencode|copilot|factory|junie|agents)`;

export const AGENT: PathRule = {
  impact: 'high',
  reason: 'tells a coding agent what to run',
  places: [
    ...under('~/.config', 'opencode goose/config.yaml goose/permission.yaml amp crush'),
    ...under('/etc', 'claude-code codex gemini-cli qwen-code cursor opencode'),
    ...under('/Library/Application Support', 'ClaudeCode GeminiCli Cursor'),
  ],
  anywhere: anyOf(
    // Not all of ~/.claude and its like: agents keep their transcripts and caches there too.
    String.raw`/${AGENT_DIRECTORY}/(hooks|commands?|agents?|skills|rules|prompts|workflows|(installed-)?plugins?|extensions|polic(y|ies)|tools?|mcp|mcpServers|output-styles|scripts)/(?![\w-]*cache\.json$)`,
    String.raw`/${AGENT_DIRECTORY}/([\w-]+[._-])?(settings|config|hooks|mcp|cli|environment|worktrees|requirements|permissions|trusted)[\w.-]*\.(jsonc?|toml|ya?ml)$`,
    // Such as the script of a status line.
    String.raw`/${AGENT_DIRECTORY}/[^/]+\.(sh|py|[cm]?[jt]s|ps1)$`,
    String.raw`/(\.(mcp|lsp|claude|crush)\.json|opencode\.jsonc?|\.aider\.conf\.yml|gemini-extension\.json)$`,
    String.raw`/(claude_desktop_config|(cline_)?mcp_settings|mcp[_-]config|managed-(settings|mcp))\.json$`,
    String.raw`/\.(github|clinerules)/hooks/|/\.(claude|codex|cursor)-plugin/`,
  ),
};

/** An agent's directory can be moved anywhere. Its settings are then known by what they say. */
export const AGENT_SETTINGS = {
  names: /\/(settings(\.local)?|hooks|mcp)\.json$|[/.]config\.toml$/,
  words:
    /"(mcpServers|apiKeyHelper|statusLine|enabledPlugins|(Pre|Post)ToolUse|(Before|After)Tool|Session(Start|End)|UserPromptSubmit)"\s*:|^[ \t\ufeff]*(\[+(mcp_servers|hooks\.[A-Z])|(approval_policy|sandbox_mode)\s*=)/m,
};

const CODE_EDITORS = ['Code', 'Code - Insiders', 'Code - OSS', 'VSCodium', 'Cursor', 'Windsurf'];

export const EDITOR: PathRule = {
  impact: 'high',
  reason: 'tells an editor what to run',
  places: [
    ...under('~', '.vimrc .gvimrc .emacs .emacs.el .spacemacs .doom.d'),
    ...under('~/.vim', 'vimrc plugin autoload after ftplugin pack bundle plugged'),
    ...under('~/.emacs.d', 'init.el early-init.el elpa lisp'),
    ...under(
      '~/.config',
      `nvim vim doom emacs/init.el emacs/early-init.el emacs/elpa helix/languages.toml
      zed/tasks.json zed/settings.json sublime-text/Packages`,
    ),
    ...under('~/.local/share', 'nvim/site nvim/lazy zed/extensions code-server/extensions'),
    ...['~/.config', '~/Library/Application Support', '~/AppData/Roaming'].flatMap((top) =>
      CODE_EDITORS.flatMap((name) =>
        under(`${top}/${name}/User`, 'settings.json tasks.json mcp.json profiles'),
      ),
    ),
  ],
  anywhere: anyOf(
    String.raw`/\.(vscode|zed)/(tasks|launch|debug|settings|mcp)\.json$`,
    String.raw`/\.(vscode|cursor|windsurf)(-server|-insiders|-oss)*/(extensions|data/Machine)/`,
    String.raw`/\.devcontainer(/([^/]+/)?devcontainer)?\.json$|/\.helix/languages\.toml$`,
    String.raw`/\.idea/(runConfigurations/|(startup|watcherTasks)\.xml$)`,
    String.raw`(\.code-workspace|/\.(exrc|nvimrc|(nvim|lazy)\.lua|dir-locals\.el))$`,
  ),
};

export const RUNNER_RULES: readonly PathRule[] = [
  GIT_HOOK,
  GIT_CONFIGURATION,
  AGENT,
  EDITOR,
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
];
