// A CI runner reads a job's log for commands, which can set variables, upload files or fake a result.
import { octalEscape } from '../../base/text/quote.js';

/**
 * The last character of what makes a command: "::" at the start of a line for GitHub Actions, and
 * anywhere "##[" for that and Azure Pipelines, "##vso[" for Azure and "##teamcity[" for TeamCity.
 */
const EACH_COMMAND_MARK = /:(?<=^[\s\x85]*::)|\[(?<=##(?:vso|teamcity)?\[)/gim;
/** The commands that tell a runner of a secret, which follows them. */
const EACH_SECRET_COMMAND =
  /(?:::add-mask::|##\[add-mask\]|##vso\[task\.(?:setsecret|setvariable [^\]\n]*issecret=true)[^\]\n]*\])(.+)/gi;

/** Spells one character of each command out, as whatif does with a control character. */
export const defused = (text: string, escape = octalEscape): string =>
  text.replace(EACH_COMMAND_MARK, (mark) => escape(mark.charCodeAt(0)));

/** What the runner would have masked, had it got these commands. */
export const announcedSecrets = (text: string): string[] =>
  Array.from(text.matchAll(EACH_SECRET_COMMAND), ([, secret = '']) => secret.trim());
