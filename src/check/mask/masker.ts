// Takes secrets out of text: those that it has been told of, and those that have a known form.
// It also defuses what a CI runner would take for a command.
import { octalEscape, visible } from '../../base/text/quote.js';
import { HIDDEN, isPlainSetting, namedValues, RANDOM_LOOKING } from '../../base/secrets/redact.js';
import { SECRET_VALUES, SURELY_SECRET_NAME } from '../../base/secrets/known.js';

// A CI runner reads a job's log for commands, which can set variables, upload files or fake a result.

/**
 * The last character of what makes a command: "::" at the start of a line for GitHub Actions, and
 * anywhere "##[" for that and Azure Pipelines, "##vso[" for Azure and "##teamcity[" for TeamCity.
 */
const EACH_COMMAND_MARK = /:(?<=^[\s\x85]*::)|\[(?<=##(?:vso|teamcity)?\[)/gim;
/** The commands that tell a runner of a secret, which follows them. */
const EACH_SECRET_COMMAND =
  /(?:::add-mask::|##\[add-mask\]|##vso\[task\.(?:setsecret|setvariable (?=[^\]\n]{0,1000}issecret=true))[^\]\n]{0,1000}\])(.+)/gi;

/** Spells one character of each command out, as whatif does with a control character. */
export const defused = (text: string, escape = octalEscape): string =>
  text.replace(EACH_COMMAND_MARK, (mark) => escape(mark.charCodeAt(0)));

/** What the runner would have masked, had it got these commands. */
export const announcedSecrets = (text: string): string[] =>
  Array.from(text.matchAll(EACH_SECRET_COMMAND), ([, secret = '']) => secret.trim());

/** Anything shorter is in too many other words. */
const SHORTEST_SECRET = 6;
/** A longer secret is useless without its start. */
const LONGEST_SECRET = 4096;
const EACH_TOKEN = new RegExp(SECRET_VALUES, 'g');
const EACH_URL_PASSWORD = /(:\/\/[^\s/@:]*:)([^\s/@]+)(?=@)/g;
const EACH_AUTHORIZATION = /(\bauthorization["']?: *["']?(?:Bearer|Basic|token) +)[\w.+/=~-]+/gi;
/** curl's -u NAME:PASSWORD. */
const EACH_USER_OPTION = /\s(?:-u|--user)[\s=]["']?[^\s:]+:([^\s"']+)/g;
const PLAIN_WORDS = /^[A-Za-z]?[a-z]*([ ._-][a-z]+)*$/;
/** What whatif puts at the end of a line that it has cut short. */
const CUT = '...';

/** Two characters as a number of 16 bits. */
const pairAt = (text: string, at: number): number =>
  ((text.charCodeAt(at) << 8) ^ text.charCodeAt(at + 1)) & 0xffff;

const unquoted = (value: string): string =>
  value.replace(/^(Bearer|Basic|token)\s+/i, '').replace(/^["']|["'],?$/g, '');

/** The ways that a program, or whatif itself, writes a value. */
function spellingsOf(value: string): string[] {
  const inUrl = value.replace(/[^\w.!~*'()-]/gu, (character) =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
  // The last characters of Base64 depend on what follows.
  const bytes = Buffer.from(value);
  const base64 = bytes.toString('base64', 0, bytes.length - (bytes.length % 3));
  return [value, visible(value), JSON.stringify(value).slice(1, -1), inUrl, base64];
}

/** The text without what is a secret by its form alone. */
export const hideKnownForms = (text: string): string =>
  text
    .replace(EACH_TOKEN, HIDDEN)
    .replace(EACH_URL_PASSWORD, `$1${HIDDEN}`)
    .replace(EACH_AUTHORIZATION, `$1${HIDDEN}`);

export class Masker {
  /** By secret text, what is shown in its place. */
  readonly #known = new Map<string, string>();
  /** By their first characters, the lengths of the secrets, the longest first. */
  readonly #lengths = new Map<string, number[]>();
  /** By `pairAt`. It spares most places in a text the look into `#lengths`. */
  readonly #mayBegin = new Uint8Array(1 << 16);

  #add(secret: string, shown = HIDDEN): void {
    if (secret.length < SHORTEST_SECRET) return;
    const start = secret.slice(0, LONGEST_SECRET);
    this.#known.set(start, shown);
    this.#mayBegin[pairAt(start, 0)] = 1;
    const head = start.slice(0, SHORTEST_SECRET);
    const lengths = new Set(this.#lengths.get(head)).add(start.length);
    this.#lengths.set(
      head,
      [...lengths].sort((a, b) => b - a),
    );
  }

  learnSecret(value: string): void {
    if (value.length < SHORTEST_SECRET) return;
    for (const spelling of spellingsOf(value)) this.#add(spelling);
  }

  /** For a variable or setting that is named like a secret. */
  learnValue(name: string, value: string): void {
    if (value.includes('\n')) this.learnFile(value);
    else if (value.includes('://')) this.learnLine(value.replace(/[?&]/g, ' '));
    if (isPlainSetting(value) || (PLAIN_WORDS.test(value) && !SURELY_SECRET_NAME.test(name)))
      return;
    this.learnSecret(value);
  }

  /** Learns the values that are named like secrets, and the passwords of logins. */
  learnLine(line: string): void {
    for (const { name, value } of namedValues(line)) {
      const bare = unquoted(value);
      // A URL among the values would lead back here.
      if (bare.includes('://')) this.learnSecret(bare);
      else this.learnValue(name, bare);
    }
    for (const [, , password = ''] of line.matchAll(EACH_URL_PASSWORD)) this.learnSecret(password);
    for (const [, password = ''] of line.matchAll(EACH_USER_OPTION)) this.learnSecret(password);
  }

  /** For the content of a file of keys or logins. */
  learnFile(text: string): void {
    for (const line of text.split(/\r?\n/)) {
      this.learnLine(line);
      // A line of a key, a file with nothing but a token, and .netrc.
      const whole = /^[\w+/=.-]{20,}$/.exec(line)?.[0];
      if (whole?.match(/\d/)) this.#add(whole);
      for (const [run] of line.matchAll(RANDOM_LOOKING)) this.#add(run);
      this.learnSecret(/\bpassword\s+([^\s=:]\S*)/.exec(line)?.[1] ?? '');
    }
  }

  /** For a .env file. Any of its values may be secret, but PORT's is only beside its name. */
  learnAssignments(text: string): void {
    for (const [, start = '', value = ''] of text.matchAll(
      /(?<![\w.-])([\w.-]+ *= *)(\S[^\r\n]*)/g,
    )) {
      if (!isPlainSetting(value)) this.#add(start + value, start + HIDDEN);
    }
  }

  /** The longest secret that begins there. */
  #secretAt(text: string, at: number): string | undefined {
    if (!this.#mayBegin[pairAt(text, at)]) return undefined;
    return this.#lengths
      .get(text.slice(at, at + SHORTEST_SECRET))
      ?.map((length) => text.slice(at, at + length))
      .find((candidate) => this.#known.has(candidate));
  }

  /** With no regular expression, which would have to be compiled anew for each secret. */
  #hideKnown(text: string): string {
    if (this.#known.size === 0) return text;
    let shown = '';
    let copied = 0;
    for (let at = 0; at + SHORTEST_SECRET <= text.length; at++) {
      const secret = this.#secretAt(text, at);
      if (secret === undefined) continue;
      shown += text.slice(copied, at) + (this.#known.get(secret) ?? HIDDEN);
      copied = at + secret.length;
      at = copied - 1;
    }
    return shown + text.slice(copied);
  }

  /** Where a line was cut short in the middle of a secret, its start is still there. */
  #hideCutOff(text: string): string {
    if (!text.endsWith(CUT)) return text;
    const line = text.slice(0, -CUT.length);
    let start = line.length;
    for (const secret of this.#known.keys()) {
      const head = secret.slice(0, SHORTEST_SECRET);
      let at = line.indexOf(head, line.length - secret.length);
      while (at >= 0 && !secret.startsWith(line.slice(at))) at = line.indexOf(head, at + 1);
      if (at >= 0) start = Math.min(start, at);
    }
    return start < line.length ? line.slice(0, start) + HIDDEN + CUT : text;
  }

  readonly mask = (text: string): string => hideKnownForms(this.#hideKnown(this.#hideCutOff(text)));
}
