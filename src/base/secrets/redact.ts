// Keeps secrets out of what whatif shows unasked: whole files by their path, and values in a line.
import { withSlashes } from '../paths.js';
import { Places } from '../places.js';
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
  URL_WITH_PASSWORD,
} from './known.js';

export const HIDDEN = '[hidden]';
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
export const RANDOM_LOOKING = /(?<![a-z\d+])(?=[a-z+]*\d)(?=[\d+]*[a-z])[a-z\d+]{32,}=*/gi;

/** A switch, a count or a way to log in, as in always-auth=true or max_tokens: 100. */
const PLAIN_SETTING = /^["']?(true|false|yes|no|on|off|null|none|legacy|web|\d{0,5})["']?,?$/i;

/** More than a line has that is shown, and than is learnt of a secret. */
const LONGEST_VALUE = 16_384;
const LONGEST_SEARCHED = 2000;

export interface NamedValue {
  name: string;
  /** As it stands in the line, with any quotes. */
  value: string;
  start: number;
}

/** The values in a line that are named like secrets. */
export function namedValues(line: string): NamedValue[] {
  const found: NamedValue[] = [];
  let end = 0;
  for (const match of line.matchAll(NAME_BEFORE_VALUE)) {
    const name = match[1] ?? match[2] ?? match[3] ?? '';
    const start = match.index + match[0].length;
    // sudoers' NOPASSWD: is followed by commands.
    if (match.index < end || !SECRET_WORDS.test(name) || name === 'NOPASSWD') continue;
    const value = VALUE.exec(line.slice(start, start + LONGEST_VALUE))?.[0];
    if (value === undefined) continue;
    if (NOT_LITERAL.test(value)) {
      // A command may hold further values. To try each of a long one would take quadratic time.
      if (value.length > LONGEST_SEARCHED) end = start + value.length;
      continue;
    }
    found.push({ name, value, start });
    end = start + value.length;
  }
  return found;
}

export const isPlainSetting = (value: string): boolean => PLAIN_SETTING.test(value);

/** `values` are some of the line's `namedValues`. */
export function hideValues(line: string, values: readonly NamedValue[]): string {
  let shown = '';
  let copied = 0;
  for (const { value, start } of values) {
    shown += line.slice(copied, start) + HIDDEN;
    copied = start + value.length;
  }
  return shown + line.slice(copied);
}

const hideNamedValues = (line: string): string => hideValues(line, namedValues(line));

/** A token in place of the user's name, as in https://TOKEN@example.com. */
const URL_WITH_TOKEN = /https?:\/\/[\w-]{20,}@/;
const AUTHORIZATION = /\bauthorization: \w+ \S/i;
/** NuGet's way to name a value. */
const XML_PASSWORD = /key="(ClearText)?Password"/i;

/** Whether the text has what is a login by its form, whatever it is named. */
export const holdsLoginForm = (text: string): boolean =>
  [SECRET_VALUES, URL_WITH_PASSWORD, URL_WITH_TOKEN, XML_PASSWORD, AUTHORIZATION].some((form) =>
    form.test(text),
  );

/** Whether some settings have a login among them, and not only the name of a variable with one. */
export const holdsLogin = (text: string): boolean =>
  text
    .split('\n')
    .map((line) => line.replace(/\$\{[^{}]*\}/g, ''))
    .some(
      (line) =>
        holdsLoginForm(line) || namedValues(line).some(({ value }) => !isPlainSetting(value)),
    );

/** The line without the values that are named or look like secrets. For lines of modest length. */
export const redactLine = (line: string): string =>
  hideNamedValues(line.replace(URL_LOGIN, `$1${HIDDEN}@`))
    .replace(OTHER_LOGIN, `$1${HIDDEN}`)
    .replace(new RegExp(SECRET_VALUES, 'g'), HIDDEN)
    .replace(RANDOM_LOOKING, HIDDEN);
