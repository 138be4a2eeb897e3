// Which files hold secrets. The impact rules rate a change to them, and no review or report shows
// their content.
import { Places, withSlashes } from './impact/places.js';

export interface SecretFiles {
  /** Each covers what is below it too. ~ is any user's home. */
  places: string[];
  /** For what counts in any directory. Tested against the whole path, written with slashes. */
  anywhere?: RegExp;
}

const anyOf = (...patterns: RegExp[]): RegExp =>
  new RegExp(patterns.map(({ source }) => source).join('|'));

export const SSH_FILES: SecretFiles = {
  places: ['/etc/ssh'],
  anywhere: anyOf(/\/\.ssh(\/|$)/, /\/(authorized_keys2?|id_(rsa|dsa|ecdsa|ed25519)(_sk)?)$/),
};

/** .env, .env.prod, .env.test.local and so on, but not the templates that projects publish. */
const ENV_FILE = /\/\.env(?![^/]*[._-](example|sample|template|dist)$)([._-][^/]+)?$/;

export const CREDENTIALS: SecretFiles = {
  places: [
    '~/.aws',
    '~/.azure',
    '~/.cargo/credentials',
    '~/.cargo/credentials.toml',
    '~/.config/gcloud',
    '~/.config/gh/hosts.yml',
    '~/.config/git/credentials',
    '~/.config/rclone/rclone.conf',
    '~/.config/sops/age',
    '~/.docker/config.json',
    '~/.gem/credentials',
    '~/.git-credentials',
    '~/.gnupg',
    '~/.kube/config',
    '~/.local/share/keyrings',
    '~/.m2/settings.xml',
    '~/.my.cnf',
    '~/.netrc',
    '~/.npmrc',
    '~/.password-store',
    '~/.pgpass',
    '~/.pypirc',
    '~/.terraform.d/credentials.tfrc.json',
    '~/.vault-token',
    '~/.yarnrc.yml',
    '~/_netrc',
    '~/Library/Keychains',
    '/etc/ssl/private',
  ],
  anywhere: anyOf(ENV_FILE, /\/\.(netrc|git-credentials|pgpass)$/),
};

export const ACCOUNT_FILES: SecretFiles = {
  places: [
    '/etc/passwd',
    '/etc/shadow',
    '/etc/group',
    '/etc/gshadow',
    '/etc/pam.d',
    '/etc/security',
    '/etc/nsswitch.conf',
  ],
};

/** Often secret, but also found as harmless settings and test data. So they have no impact of their own. */
export const LIKELY_SECRETS: SecretFiles = {
  places: ['/etc/shadow-', '/etc/gshadow-', '/run/secrets', '~/.codex/auth.json', '~/.claude.json'],
  anywhere: anyOf(
    // Keys and key stores.
    /\.(pem|key|p8|p12|pfx|ppk|jks|keystore|kdbx|keytab)$/,
    /\/id_(rsa|dsa|ecdsa|ed25519)[^/]*$/,
    // Variables.
    /\.env$|\/\.env\.d\/|\/\.(envrc|flaskenv|dev\.vars)(\.[^/]+)?$/,
    /\.(tfvars|tfstate)(\.json)?$/,
    // A tool's login, wherever its home is.
    /\/\.(npmrc|yarnrc\.yml|pypirc|htpasswd|my\.cnf|s3cfg|vault-token|dockercfg)$/,
    /\/\.(aws|azure|gnupg)\/|\/\.docker\/config\.json$|\/\.kube\/config$|[/.]kubeconfig$/,
    // Named for what they are. Source code such as secrets.ts is not meant.
    /[/._-](secrets?|credentials?|creds)(\.(json|ya?ml|toml|ini|txt|xml|properties|csv))?$/,
    /\/\.?secrets\/[^/.]+(\.(json|ya?ml|txt))?$|\/service[-_]?account[^/]*\.json$/,
  ),
};

const ALL_SECRETS = [SSH_FILES, CREDENTIALS, ACCOUNT_FILES, LIKELY_SECRETS];

/** What an editor or a tool adds to the name of a copy. */
const BACKUP_SUFFIX = /(~|\.(bak|backup|old|orig|save|tmp|new))+$/;

const SECRET_TEXT = anyOf(
  /-----BEGIN [A-Z ]*PRIVATE KEY/,
  // A URL with a password, and the header that CI services put into .git/config.
  /:\/\/[^\s/:@]*:[^\s/@]+@/,
  /(Authorization|AUTHORIZATION|authorization): *([Bb]asic|[Bb]earer) +[\w+/=.-]{8}/,
);

/** Whether a line gives a secret away, whatever file it is in. */
export const looksSecret = (line: string): boolean => SECRET_TEXT.test(line);

/** Whether the content of the file at this absolute path must not be shown. */
export function isSecret(path: string): boolean {
  // Looked up on each call: a program that uses the library may change HOME.
  const places = new Places(
    ALL_SECRETS.flatMap((files) => files.places).map((place) => [place, true]),
  );
  return [path, path.replace(BACKUP_SUFFIX, '')].some((candidate) => {
    const name = withSlashes(candidate).toLowerCase();
    return places.at(candidate) ?? ALL_SECRETS.some(({ anywhere }) => anywhere?.test(name));
  });
}
