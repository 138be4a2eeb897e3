// Where secrets are kept, and what they are called. This file is data only.
// A place covers all that is below it, and ~ is any user's home. A name is tested against the
// whole path, written with slashes.
import { under } from '../places.js';

export const SSH_PLACES: readonly string[] = ['~/.ssh', '/etc/ssh'];

export const SSH_NAMES = /\/\.ssh(\/|$)|\/(authorized_keys2?|id_(rsa|dsa|ecdsa|ed25519)(_sk)?)$/;

/** Logins in ~/.config. On macOS, many tools have them in one of ~/Library's folders instead. */
const CONFIG_LOGINS = `gcloud gh/hosts.yml git/credentials rclone/rclone.conf sops/age hub op
  glab-cli/config.yml doctl/config.yaml containers/auth.json composer/auth.json pypoetry/auth.toml
  github-copilot/apps.json github-copilot/hosts.json pnpm/auth.ini helm/registry/config.json
  netlify/config.json .wrangler/config configstore/firebase-tools.json stripe/config.toml
  hcloud/cli.toml scw/config.yaml argocd/config openstack/clouds.yaml openstack/secure.yaml
  neonctl/credentials.json dart/pub-credentials.json dart/pub-tokens.json cachix/cachix.dhall
  cursor/auth.json goose/secrets.yaml kaggle/kaggle.json`;

/** The same for ~/.local/share. */
const DATA_LOGINS = `keyrings kwalletd python_keyring uv/credentials pyx/credentials gem/credentials
  com.vercel.cli/auth.json opencode/auth.json opencode/mcp-auth.json amp/secrets.json`;

export const CREDENTIAL_PLACES: readonly string[] = [
  ...under(
    '~',
    `.aws .azure .gnupg .password-store .netrc _netrc .authinfo .git-credentials .npmrc .yarnrc.yml
    .pypirc .pgpass .my.cnf .mylogin.cnf .vault-token .kube/config .docker/config.json .dockercfg
    .cargo/credentials .cargo/credentials.toml .gem/credentials .m2/settings.xml
    .m2/settings-security.xml .sbt/.credentials .ivy2/.credentials .hex/hex.config
    .terraform.d/credentials.tfrc.json .rattler/credentials.json .subversion/auth
    .claude/.credentials.json .codex/auth.json .codex/.credentials.json .codex/.env
    .gemini/oauth_creds.json .gemini/gemini-credentials.json .gemini/mcp-oauth-tokens.json
    .gemini/.env .qwen/oauth_creds.json .qwen/.env .mcp-auth .ollama/id_ed25519
    Library/Keychains .s3cfg .boto .oci .databrickscfg .pulumi/credentials.json
    .cache/huggingface/token .cache/huggingface/stored_tokens .composer/auth.json .fly/config.yml
    .wrangler/config .supabase/access-token .railway/config.json .doppler/.doppler.yaml
    .kaggle/kaggle.json .modal.toml .sentryclirc .snowflake/connections.toml`,
  ),
  ...under('~/.config', CONFIG_LOGINS),
  ...under('~/.local/share', DATA_LOGINS),
  ...under('~/Library/Application Support', `${CONFIG_LOGINS} com.vercel.cli/auth.json`),
  ...under(
    '~/Library/Preferences',
    'pnpm/auth.ini helm/registry/config.json netlify/config.json .wrangler/config',
  ),
  '/etc/ssl/private',
];

/**
 * Coding agents' configuration, with the tokens of their MCP servers, and the copies that they make
 * of it and of the environment. A change there is no change of a login, so the review shows it.
 */
export const AGENT_PLACES: readonly string[] = under(
  '~',
  `.claude.json .claude.json.backup .claude/.claude.json .claude/.claude.json.backup .claude/backups
  .claude/settings.json .codex/config.toml .codex/shell_snapshots .gemini/settings.json
  .qwen/settings.json .cursor/mcp.json .copilot/config.json .copilot/mcp-config.json
  .codeium/windsurf/mcp_config.json .continue/config.yaml .continue/config.json .aider.conf.yml
  .config/opencode/opencode.json .config/opencode/opencode.jsonc`,
).concat(
  '~/.config/Claude/claude_desktop_config.json',
  '~/Library/Application Support/Claude/claude_desktop_config.json',
);

/** Settings that a build needs, and that can have a login among them. They are secret only then. */
export const SETTINGS_PLACES: readonly string[] = [
  ...under(
    '~',
    `.yarnrc .bunfig.toml .gradle/gradle.properties .pip/pip.conf .condarc .bundle/config
    .cargo/config.toml .terraformrc .nuget/NuGet/NuGet.Config .wgetrc .curlrc .dbt/profiles.yml
    .pg_service.conf`,
  ),
  ...under(
    '~/.config',
    `pnpm/rc pnpm/config.yaml .bunfig.toml pip/pip.conf uv/uv.toml pdm/config.toml go/env
    helm/repositories.yaml NuGet/NuGet.Config nix/nix.conf`,
  ),
  ...under('~/Library/Preferences', 'pnpm/rc pnpm/config.yaml helm/repositories.yaml'),
];

/** The same in a project. */
export const SETTINGS_NAMES =
  /\/(\.npmrc|\.yarnrc\.yml|\.pypirc|\.envrc|\.?mcp\.json|settings\.local\.json)$/;

/** What is in a directory of such a name is somebody else's code, and its keys are samples. */
export const OTHERS_CODE: ReadonlySet<string> = new Set([
  'node_modules',
  'site-packages',
  '__pycache__',
]);

/** Where podman and its kin log in to. Each user has a directory in these, named by the uid. */
export const RUNTIME_LOGINS: Readonly<Record<string, string>> = {
  '/run/user': 'containers/auth.json',
  '/run/containers': 'auth.json',
};

/** Profiles of browsers and mail programs, which hold cookies and saved passwords. */
const BROWSER_PLACES: readonly string[] = [
  ...under(
    '~',
    `.mozilla .thunderbird .librewolf .pki/nssdb snap/firefox/common/.mozilla
    snap/chromium/common/chromium Library/Cookies Library/Safari`,
  ),
  ...under(
    '~/.config',
    'mozilla google-chrome google-chrome-beta chromium BraveSoftware microsoft-edge vivaldi opera',
  ),
  ...under(
    '~/.var/app',
    'org.mozilla.firefox com.google.Chrome org.chromium.Chromium com.brave.Browser',
  ),
  ...['Firefox', 'Google/Chrome', 'Chromium', 'BraveSoftware', 'Microsoft Edge'].map(
    (name) => `~/Library/Application Support/${name}`,
  ),
];

/**
 * What --hide-secrets hides. The system's account and boot files are not among them: a package
 * that found no /etc/shadow or /etc/crypttab would build something broken for the user to commit.
 */
export const HIDDEN_PLACES: readonly string[] = [
  '~/.ssh',
  ...CREDENTIAL_PLACES,
  ...AGENT_PLACES,
  ...BROWSER_PLACES,
  ...under(
    '~',
    '.env .bash_history .zsh_history .local/share/fish/fish_history .psql_history .mysql_history',
  ),
  ...under('/etc/ssh', 'ssh_host_rsa_key ssh_host_ecdsa_key ssh_host_ed25519_key'),
  '/run/secrets',
];

/** By variable, the directory that it moves elsewhere. */
export const MOVED_PLACES: Readonly<Record<string, string>> = {
  XDG_CONFIG_HOME: '~/.config',
  XDG_DATA_HOME: '~/.local/share',
  XDG_CACHE_HOME: '~/.cache',
  AZURE_CONFIG_DIR: '~/.azure',
  CARGO_HOME: '~/.cargo',
  CLAUDE_CONFIG_DIR: '~/.claude',
  CLOUDSDK_CONFIG: '~/.config/gcloud',
  CODEX_HOME: '~/.codex',
  COMPOSER_HOME: '~/.composer',
  COPILOT_HOME: '~/.copilot',
  DOCKER_CONFIG: '~/.docker',
  GEMINI_CLI_HOME: '~',
  GH_CONFIG_DIR: '~/.config/gh',
  GLAB_CONFIG_DIR: '~/.config/glab-cli',
  GNUPGHOME: '~/.gnupg',
  GRADLE_USER_HOME: '~/.gradle',
  HELM_CONFIG_HOME: '~/.config/helm',
  HEX_HOME: '~/.hex',
  HF_HOME: '~/.cache/huggingface',
  KAGGLE_CONFIG_DIR: '~/.kaggle',
  PASSWORD_STORE_DIR: '~/.password-store',
  PNPM_CONFIG_HOME: '~/.config/pnpm',
  POETRY_CONFIG_DIR: '~/.config/pypoetry',
  PULUMI_HOME: '~/.pulumi',
  UV_CREDENTIALS_DIR: '~/.local/share/uv/credentials',
};

/** Variables whose value is the path of a file of credentials, or a list of such paths. */
export const SECRET_FILE_VARIABLES: readonly string[] = [
  'AWS_SHARED_CREDENTIALS_FILE',
  'AWS_WEB_IDENTITY_TOKEN_FILE',
  'AZURE_FEDERATED_TOKEN_FILE',
  'CLOUDSDK_AUTH_CREDENTIAL_FILE_OVERRIDE',
  'DATABRICKS_CONFIG_FILE',
  'GOOGLE_APPLICATION_CREDENTIALS',
  'HELM_REGISTRY_CONFIG',
  'HF_TOKEN_PATH',
  'KUBECONFIG',
  'NETRC',
  'NPM_CONFIG_USERCONFIG',
  'npm_config_userconfig',
  'PGPASSFILE',
  'RATTLER_AUTH_FILE',
  'RCLONE_CONFIG',
  'REGISTRY_AUTH_FILE',
  'SOPS_AGE_KEY_FILE',
];

/** .env, .env.prod, .env-test.local and prod.env, but not a template such as .env.example. */
const ENV_FILE_NAMES =
  /(\/\.env[._-][^/]*|\.env|\/\.dev\.vars)$(?<![._-](example|sample|template|tmpl|dist)(\.[^/]*)?|\/(example|sample|template)\.env)/;

export const CREDENTIAL_NAMES = new RegExp(
  String.raw`${ENV_FILE_NAMES.source}|\/\.(netrc|git-credentials|pgpass)$`,
);

/** Password hashes and the keys of disks and networks, with the backups that their tools make. */
export const SYSTEM_SECRET_PLACES: readonly string[] = under(
  '/etc',
  `shadow shadow- gshadow gshadow- security/opasswd crypttab krb5.keytab wireguard wpa_supplicant
  NetworkManager/system-connections apt/auth.conf apt/auth.conf.d`,
).concat('/run/secrets');

/** Often secret, and often not, as a public certificate is. Never shown, but no cause for alarm. */
export const POSSIBLY_SECRET_NAMES = new RegExp(
  [
    /\.(pem|key|p8|p12|pfx|ppk|jks|keystore|kdbx|keytab|(tfvars|tfstate)(\.json)?)$/,
    /\/id_(rsa|dsa|ecdsa|ed25519)[^/]*$/,
    // A tool's login, wherever its home is.
    /\/\.(npmrc|yarnrc\.yml|pypirc|htpasswd|s3cfg|flaskenv|claude\.json)$|[/.]kubeconfig$/,
    /\/\.(aws|azure|gnupg)\/|\/\.docker\/config\.json$|\/\.kube\/config$/,
    // Named for what they are. Source code such as secrets.ts is not meant.
    /[/._-](secrets?|credentials?)(\.(json|ya?ml|toml|ini|txt))?$/,
    /\/(client_secret|service[-_]?account)[^/]*\.json$/,
  ]
    .map(({ source }) => source)
    .join('|'),
);

/** What an editor or a tool adds to the name of a copy. */
export const BACKUP_SUFFIX = /(~|\.(bak|backup|old|orig|save)){1,4}$/;

/** Part of the name of a variable or setting whose value is a secret. */
export const SECRET_WORDS =
  /secret|token|passw(or)?d|passphrase|credential|cookie|authorization|(api|access|private)[_-]?key|(?<![a-z])(key|pass|pwd|pat|auth|dsn)(?![a-z])/i;

/** With such a name, even a plain word is a secret. The value of AUTH_PROVIDER is none. */
export const SURELY_SECRET_NAME =
  /(secret|token|passw(or)?d|passphrase|(?<![a-z])(pass|pwd)|(api|access|secret|private).?key)$/i;

/** Tokens whose first letters begin nothing else. */
const MARKED_TOKEN =
  /(gh[pousr]_|github_pat_|gl(pat|rt|dt|ptt|cbt)-|xox[a-z]-|xapp-\d|sk-(ant|proj)-|[sr]k_(live|test)_|whsec_|pypi-AgE|dckr_pat_|do[opr]_v1_|shp(at|ss)_|GOCSPX-|ya29\.|AGE-SECRET-KEY-)[\w.-]{12,}/;
/** Tokens that begin as npm_config_cache or hf_hub_download do, and go on as no word does. */
const UNMARKED_TOKEN =
  /([sr]k[-_]|npm_|hf_|hvs\.|SG\.|AKIA|ASIA|AIza|eyJ)(?=[\w.-]{0,64}?[A-Za-z\d]{16})[\w.-]+/;

/** Tokens that can be told by their form, whatever they are called. A colour may come before one. */
export const SECRET_VALUES = new RegExp(
  String.raw`(?<=^|[^A-Za-z\d]|\[[\d;]{0,16}m|\\[nt]|%3[AD])(${MARKED_TOKEN.source}|${UNMARKED_TOKEN.source})`,
);

/** Variables that have one of SECRET_WORDS in their name, and hold no secret. */
export const HARMLESS_VARIABLES =
  /^(PWD|TOKENIZERS_PARALLELISM|(\w{1,200}_)?MAX_(\w{1,200}_)?TOKENS)$/;

/** As in DATABASE_URL=postgres://app:hunter2@db/app. */
export const URL_WITH_PASSWORD = /:\/\/[^\s/@:]*:[^\s/@]+@/;

/** The first line of a private key in PEM or OpenSSH form. */
export const PRIVATE_KEY = /-----BEGIN [A-Z ]*PRIVATE KEY/;
