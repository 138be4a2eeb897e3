// Where secrets are kept, and what they are called. This file is data only.
// A place covers all that is below it, and ~ is any user's home. A name is tested against the
// whole path, written with slashes.
import { under } from './places.js';

export const SSH_PLACES: readonly string[] = ['~/.ssh', '/etc/ssh'];

export const SSH_NAMES = /\/\.ssh(\/|$)|\/(authorized_keys2?|id_(rsa|dsa|ecdsa|ed25519)(_sk)?)$/;

export const CREDENTIAL_PLACES: readonly string[] = [
  ...under(
    '~',
    `.aws .azure .gnupg .password-store .netrc _netrc .git-credentials .npmrc .yarnrc.yml .pypirc
    .pgpass .my.cnf .vault-token .kube/config .docker/config.json .cargo/credentials
    .cargo/credentials.toml .gem/credentials .m2/settings.xml .terraform.d/credentials.tfrc.json
    .claude/.credentials.json .codex/auth.json .codex/.credentials.json .gemini/oauth_creds.json
    .gemini/gemini-credentials.json .gemini/mcp-oauth-tokens.json .gemini/.env
    .local/share/keyrings .local/share/kwalletd
    Library/Keychains .s3cfg .boto .oci .databrickscfg .pulumi/credentials.json
    .cache/huggingface/token .cache/huggingface/stored_tokens .composer/auth.json .fly/config.yml`,
  ),
  ...under(
    '~/.config',
    `gcloud gh/hosts.yml git/credentials rclone/rclone.conf sops/age hub glab-cli/config.yml op
    doctl/config.yaml containers/auth.json composer/auth.json pypoetry/auth.toml
    github-copilot/apps.json github-copilot/hosts.json`,
  ),
  '/etc/ssl/private',
];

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
  ...BROWSER_PLACES,
  ...under('~', '.env .bash_history .zsh_history .local/share/fish/fish_history'),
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
  DOCKER_CONFIG: '~/.docker',
  GEMINI_CLI_HOME: '~',
  GH_CONFIG_DIR: '~/.config/gh',
  GNUPGHOME: '~/.gnupg',
  HF_HOME: '~/.cache/huggingface',
  PASSWORD_STORE_DIR: '~/.password-store',
};

/** Variables whose value is the path of a file of credentials, or a list of such paths. */
export const SECRET_FILE_VARIABLES: readonly string[] = [
  'AWS_SHARED_CREDENTIALS_FILE',
  'AWS_WEB_IDENTITY_TOKEN_FILE',
  'GOOGLE_APPLICATION_CREDENTIALS',
  'KUBECONFIG',
  'NETRC',
  'NPM_CONFIG_USERCONFIG',
  'PGPASSFILE',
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

/** Tokens that can be told by their form, whatever they are called. */
export const SECRET_VALUES =
  /\b(gh[pousr]_|github_pat_|glpat-|xox[a-z]-|[sr]k[-_]|npm_|hf_|AKIA|ASIA|AIza|eyJ)[\w.-]{12,}/;

/** Variables that have one of SECRET_WORDS in their name, and hold no secret. */
export const HARMLESS_VARIABLES =
  /^(PWD|GIT_CONFIG_KEY_\d+|TOKENIZERS_PARALLELISM|(\w+_)?MAX_(\w+_)?TOKENS)$/;

/** As in DATABASE_URL=postgres://app:hunter2@db/app. */
export const URL_WITH_PASSWORD = /:\/\/[^\s/@:]*:[^\s/@]+@/;

/** The first line of a private key in PEM or OpenSSH form. */
export const PRIVATE_KEY = /-----BEGIN [A-Z ]*PRIVATE KEY/;
