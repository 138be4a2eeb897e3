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
    .claude/.credentials.json .codex/auth.json .local/share/keyrings Library/Keychains`,
  ),
  ...under('~/.config', 'gcloud gh/hosts.yml git/credentials rclone/rclone.conf sops/age'),
  '/etc/ssl/private',
];

/** .env, .env.prod, .env-test.local and prod.env, but not a template such as .env.example. */
export const ENV_FILE_NAMES =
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
