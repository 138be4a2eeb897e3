// The built-in profiles, as data.
//
// An agent's profile persists its login and its transcripts. Whatever tells the agent what to do or
// to run stays in the review: settings, hooks, commands, skills, memory, and ~/.claude.json with
// its MCP servers.

export interface Agent {
  /** Its directory, and the variable that moves it. `below` is added to that variable's value. */
  home: { usual: string; variable: string; below?: string };
  /** Files in that directory which are revealed and persisted. */
  login: readonly string[];
  /** Globs in that directory which are persisted. */
  transcripts: readonly string[];
  /** Files in that directory which are only revealed. */
  readable?: readonly string[];
  /** Variables, and paths elsewhere. */
  reveal: readonly string[];
}

/** By the name of the profile, which is also that of the program. */
export const AGENTS: Readonly<Record<string, Agent>> = {
  // code.claude.com/docs/en/claude-directory and /authentication
  claude: {
    home: { usual: '~/.claude', variable: 'CLAUDE_CONFIG_DIR' },
    login: ['.credentials.json'],
    transcripts: [
      'history.jsonl',
      'projects/*/*.jsonl',
      'projects/*/*/subagents/',
      'projects/*/*/tool-results/',
      '!projects/*/memory/**',
    ],
    readable: ['settings.json', '.claude.json', '.claude.json.backup', 'backups'],
    reveal: [
      '~/.claude.json',
      '~/.claude.json.backup',
      'ANTHROPIC_API_KEY',
      'ANTHROPIC_AUTH_TOKEN',
      'CLAUDE_CODE_OAUTH_TOKEN',
      // On macOS, the login is there.
      '~/Library/Keychains',
    ],
  },
  // github.com/openai/codex: codex-rs/login and codex-rs/rollout
  codex: {
    home: { usual: '~/.codex', variable: 'CODEX_HOME' },
    login: ['auth.json', '.credentials.json'],
    transcripts: ['history.jsonl', 'session_index.jsonl', 'sessions/', 'archived_sessions/'],
    readable: ['config.toml', '.env', 'shell_snapshots'],
    reveal: ['OPENAI_API_KEY', 'CODEX_API_KEY', 'CODEX_ACCESS_TOKEN'],
  },
  // github.com/google-gemini/gemini-cli: config/storage.ts and services/fileKeychain.ts
  gemini: {
    home: { usual: '~/.gemini', variable: 'GEMINI_CLI_HOME', below: '.gemini' },
    login: [
      'oauth_creds.json',
      'gemini-credentials.json',
      'google_accounts.json',
      'mcp-oauth-tokens.json',
    ],
    // The last two say which project a directory of chats belongs to.
    transcripts: ['tmp/*/chats/', 'projects.json', 'tmp/*/.project_root'],
    readable: ['.env', 'settings.json'],
    reveal: ['GEMINI_API_KEY', 'GOOGLE_API_KEY'],
  },
};

export const OTHER_PROFILES = {
  installer: { 'hide-secrets': true },
};

export const BUILT_IN_NAMES = [...Object.keys(AGENTS), ...Object.keys(OTHER_PROFILES)];
