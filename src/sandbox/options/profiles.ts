// The built-in profiles, as data.
//
// An agent's own state is private, and its login and conversations are brought home without a
// review. Whatever tells the agent what to do or to run stays in the review: settings, hooks,
// commands, skills and memory. So does all that is not named here.
//
// A name is relative to the agent's directory, unless it begins with ~/ or $TMPDIR/. The lists are
// from what the versions in scripts/agents/package.json write.

/** A file that mixes the agent's own state with its settings. */
export interface MixedFile {
  names: readonly string[];
  /** Both match keys that are joined by newlines. In a table, each key is judged by itself. */
  tables?: RegExp;
  own: RegExp;
}

export interface Agent {
  /** Its directory, and the variable that moves it. `below` is added to that variable's value. */
  home: { usual: string; variable: string; below?: string };
  /** Files which are revealed, and kept in step with the host's. */
  login: readonly string[];
  /** Globs of what the host gets when the run ends. */
  conversations: readonly string[];
  /** Globs of what may be dropped. */
  scratch: readonly string[];
  mixed: readonly MixedFile[];
  /** Other paths to reveal. */
  readable: readonly string[];
  /** The variables to reveal. */
  variables: RegExp;
  /** Those that name its model server. */
  serverVariables: RegExp;
}

const words = (text: string): string[] => text.trim().split(/\s+/);

/** The files that are written first, and then renamed. A backup that somebody makes is not one. */
const draftsOf = (...names: string[]): string =>
  names.map((name) => `${name}.*tmp* ${name}.whatif`).join(' ');

const CLAUDE_OWN_KEYS = words(String.raw`
  (num|last|first|cached|seen|tips?|migration|official|example|subscription)[A-Z]\w*
  has(Seen|Shown|Used|Completed|Reset|Visited|Available|Opus|Ide|Dismissed|Acknowledged)\w*
  \w+(Cache|Counts?|Usage|Seen|Shown|Dismissed|Checked|Fetched|Complete|At|Date|Time|Timestamp)
  \w*(Notice|Upsell|Callout|Survey|Onboarding|Migration)\w*
  (user|machine|anonymous)I[Dd] oauthAccount primaryApiKey customApiKeyResponses installMethod
  githubRepoPaths history reactVulnerabilityCache penguinModeOrgEnabled
  cachedExtraUsageDisabledReason deepLinkTerminal
`).join('|');

/** No key with such a word is the agent's own, whatever else it looks like. */
const GRANTING = String.raw`.*([Mm]cp|Trust|Approved|[Aa]llow|[Pp]ermission|[Hh]ook|[Bb]ypass)`;

/** By the name of the profile, which is also that of the program. */
export const AGENTS: Readonly<Record<string, Agent>> = {
  // code.claude.com/docs/en/claude-directory and /authentication
  claude: {
    home: { usual: '~/.claude', variable: 'CLAUDE_CONFIG_DIR' },
    login: ['.credentials.json'],
    conversations: words(`
      history.jsonl projects/*/*.jsonl projects/*/*/subagents/ projects/*/*/tool-results/
      paste-cache/ plans/ tasks/ todos/ !projects/*/memory/**`),
    scratch: words(`
      backups/ cache/ debug/ file-history/ ide/ image-cache/ logs/ rm-guard/ session-env/ sessions/
      shell-snapshots/ statsig/ telemetry/ usage-data/ whatif-hook/ plugins/store/
      plugins/data/whatif-inline/ projects/*/sessions-index.json projects/*/*/*.txt
      *-cache.json .last-cleanup *.lock ${draftsOf('.claude.json', '.credentials.json')}
      ${draftsOf('~/.claude.json')} ~/.claude.json.backup ~/.claude.json.backup.[0-9]* ~/.claude.json.lock
      ~/.claude.lock ~/.cache/claude/ ~/.cache/claude-cli-nodejs/ ~/.cache/dconf/
      ~/.local/state/claude/ ~/.local/share/applications/claude-code-url-handler.desktop
      ~/Library/Caches/claude-cli-nodejs/ $TMPDIR/cc-socks/ $TMPDIR/claude-[0-9]*/
      $TMPDIR/claude-host-[0-9]*/ $TMPDIR/claude-*-cwd !projects/*/memory/**`),
    mixed: [
      {
        names: ['~/.claude.json', '.claude.json'],
        tables: /^projects(\n.*)?$/,
        own: new RegExp(`^(projects\n.*\n)?(?!${GRANTING})(${CLAUDE_OWN_KEYS})$`),
      },
    ],
    // On macOS, the login is in the keychain.
    readable: words(`
      settings.json .claude.json .claude.json.backup backups
      ~/.claude.json ~/.claude.json.backup ~/Library/Keychains`),
    variables: /^((ANTHROPIC|CLAUDE)_(?!ADMIN_|WEBHOOK_)|AWS_BEARER_TOKEN_BEDROCK$)/,
    serverVariables: /^ANTHROPIC_(\w+_)?BASE_URL$/,
  },
  // github.com/openai/codex: codex-rs/login and codex-rs/rollout
  codex: {
    home: { usual: '~/.codex', variable: 'CODEX_HOME' },
    login: ['auth.json', '.credentials.json'],
    conversations: words(`
      history.jsonl session_index.jsonl sessions/ archived_sessions/ installation_id`),
    scratch: words(`
      *.sqlite *.sqlite-* *.lock .*_migration .tmp/ tmp/ log/ cache/ shell_snapshots/
      skills/.system/ app-server-control/ app-server-daemon/ packages/app-server-daemon/
      thread-writer-locks/ tui-thread-reference-capabilities/ models_cache.json version.json
      slash_command_usage.json ${draftsOf('auth.json')}
      $TMPDIR/codex-daemon-[0-9]*/ $TMPDIR/codex-bwrap-*/`),
    mixed: [
      {
        names: ['config.toml'],
        tables: /^tui$/,
        own: /^tui\n(\w+_nux|screen_reader_detection_done)$/,
      },
    ],
    readable: ['config.toml', '.env', 'shell_snapshots'],
    variables: /^(OPENAI|CODEX)_(?!ADMIN_|WEBHOOK_|GITHUB_)/,
    serverVariables: /^(OPENAI|CODEX_OSS)_BASE_URL$/,
  },
  // github.com/google-gemini/gemini-cli: config/storage.ts and services/fileKeychain.ts
  gemini: {
    home: { usual: '~/.gemini', variable: 'GEMINI_CLI_HOME', below: '.gemini' },
    login: words(`
      oauth_creds.json gemini-credentials.json google_accounts.json mcp-oauth-tokens.json`),
    // .project_root and projects.json say which project a directory of chats belongs to.
    conversations: words(`
      tmp/*/chats/ tmp/*/tool-outputs/ tmp/*/checkpoint-*.json tmp/*/logs.json tmp/*/.project_root
      history/*/.project_root installation_id`),
    scratch: words(`
      history/ tmp/*/logs/ tmp/*/checkpoints/ tmp/*/shell_history tmp/background-processes/
      extensions/whatif-hook/ *.lock ${draftsOf('projects.json', 'state.json')}
      $TMPDIR/gemini-client-error-*`),
    mixed: [
      { names: ['projects.json'], tables: /^projects$/, own: /^projects\n/ },
      { names: ['state.json'], own: /^/ },
    ],
    readable: ['.env', 'settings.json'],
    variables: /^(GEMINI_|GOOGLE_(API_KEY$|GENAI_))/,
    serverVariables: /^(GOOGLE_(GEMINI|VERTEX)_BASE_URL|CODE_ASSIST_ENDPOINT)$/,
  },
};

export const OTHER_PROFILES = {
  installer: { 'hide-secrets': true },
  none: {},
};

export const BUILT_IN_NAMES = [...Object.keys(AGENTS), ...Object.keys(OTHER_PROFILES)];

export const isAgent = (name: string | undefined): name is string =>
  name !== undefined && Object.hasOwn(AGENTS, name);
