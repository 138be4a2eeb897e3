// Keeps secrets out of what whatif shows unasked: whole files by their path, and values in a line.
import { withSlashes } from '../../base/paths.js';
import { Places } from './places.js';
import {
  BACKUP_SUFFIX,
  CREDENTIAL_NAMES,
  CREDENTIAL_PLACES,
  POSSIBLY_SECRET_NAMES,
  SECRET_VALUES,
  SECRET_WORDS,
  SSH_NAMES,
  SSH_PLACES,
  SYSTEM_SECRET_PLACES,
} from './secrets.js';

const HIDDEN = '[hidden]';
const SECRET_NAMES = [SSH_NAMES, CREDENTIAL_NAMES, POSSIBLY_SECRET_NAMES];

/** Gives a test of whether the file at an absolute path may hold keys or passwords. */
export function secretFileTest(): (path: string) => boolean {
  const all = [...SSH_PLACES, ...CREDENTIAL_PLACES, ...SYSTEM_SECRET_PLACES];
  const places = new Places(all.map((place) => [place, true]));
  return (path) => {
    const original = path.replace(BACKUP_SUFFIX, '');
    const name = withSlashes(original).toLowerCase();
    return places.at(original) === true || SECRET_NAMES.some((names) => names.test(name));
  };
}

/** A name and what leads to its value: NAME=, "name": , --name and fish's `set -x NAME `. */
const NAME_BEFORE_VALUE =
  /(?<![\w.-])(?:([\w.-]+)["']?\s*[=:]\s*|(--[\w-]+)["',]*\s+|set(?:env)?\s+(?:-\w+\s+)*(\w+)\s+)/g;
/** A quoted string or a word, with the scheme of an Authorization header. */
const VALUE =
  /^(?:(?:Bearer|Basic|token)\s+)?(?:"(?:[^"\\]|\\.)*"?|'[^']*'?|(?:(?!&&)[^\s;|\\]|\\.)+)/i;
/** What runs a command, or only names another variable, is no secret, and must stay in sight. */
const NOT_LITERAL = /^(?!').*(\$\(|`)|^"?(\$\{|\$\w+"?$|[{[]$)/;
const URL_LOGIN = /(:\/\/)[^\s/@]+@/g;
const OTHER_LOGIN = /(\b(?:Bearer|Basic)\s+|\s(?:-u|--user)\s+["']?[^\s:]+:)[^\s"']{4,}/g;
/** A long run of letters and digits that no word or path would be. */
const RANDOM_LOOKING = /(?<![a-z\d+])(?=[a-z+]*\d)(?=[\d+]*[a-z])[a-z\d+]{32,}=*/gi;

function hideNamedValues(line: string): string {
  let shown = '';
  let copied = 0;
  for (const match of line.matchAll(NAME_BEFORE_VALUE)) {
    const name = match[1] ?? match[2] ?? match[3] ?? '';
    const start = match.index + match[0].length;
    // sudoers' NOPASSWD: is followed by commands.
    if (match.index < copied || !SECRET_WORDS.test(name) || name === 'NOPASSWD') continue;
    const value = VALUE.exec(line.slice(start))?.[0];
    if (value === undefined || NOT_LITERAL.test(value)) continue;
    shown += line.slice(copied, start) + HIDDEN;
    copied = start + value.length;
  }
  return shown + line.slice(copied);
}

/** The line without the values that are named or look like secrets. For lines of modest length. */
export const redactLine = (line: string): string =>
  hideNamedValues(line.replace(URL_LOGIN, `$1${HIDDEN}@`))
    .replace(OTHER_LOGIN, `$1${HIDDEN}`)
    .replace(new RegExp(SECRET_VALUES, 'g'), HIDDEN)
    .replace(RANDOM_LOOKING, HIDDEN);
