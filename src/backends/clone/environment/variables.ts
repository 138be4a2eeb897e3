// Leads a command to its clone: the variables and arguments that name a path in a root, and the
// private directories for what it would otherwise write outside.
import { mkdirSync } from 'node:fs';
import { delimiter, isAbsolute, join, parse } from 'node:path';
import { canonical, isWithin, isWithinAny, parentOf, rebase } from '../../../base/paths.js';
import { isMacOS, isWindows } from '../../../base/platform/index.js';
import { lookUp, nameIn, withVariables } from '../../../base/platform/own-process.js';
import { raw } from '../../../base/text/bytes.js';
import type { Command } from '../../backend.js';
import { isPlainPath, PathMap, type PathPair } from '../relocate/path-map.js';
import { HOME_VARIABLE, TOOL_VARIABLES } from '../roots.js';

export interface CommandPlaces {
  /** Where the command is to use a host path. Undefined if that is no other place. */
  locate: (path: string) => string | undefined;
  /** The clones above which git must not look for a repository. */
  tops: readonly string[];
  temp: string;
  /** Holds a directory for each private cache. */
  cache: string;
  shared: readonly string[];
}

/** By variable, where in the home each cache is when that is not set. */
const CACHES = { XDG_CACHE_HOME: '.cache', npm_config_cache: '.npm' };

/** What may come before a path in a word: `--prefix=`, or `DESTDIR=`. */
const OPTION = /^[\w.-]+=/;

/** The roots are canonical, and the user may spell one through a symlink, as $HOME or $PWD does. */
function translatorFor(
  { environment }: Command,
  { locate }: CommandPlaces,
): (text: string) => string {
  const spellings = ['PWD', HOME_VARIABLE, ...TOOL_VARIABLES]
    .map((name) => lookUp(environment, name) ?? '')
    .filter((value) => isAbsolute(value))
    .map((value) => [value, canonical(value)] as const);
  return (text) => {
    if (!isAbsolute(text)) return text;
    const spelling = spellings.find(([spelt]) => isWithin(text, spelt));
    return locate(spelling ? rebase(text, ...spelling) : text) ?? text;
  };
}

/** The shell has put the real home in place of `~` before whatif sees the words. */
function translateWords(
  { arguments: words, fallback }: Command,
  translate: (text: string) => string,
): Pick<Command, 'arguments' | 'fallback'> {
  const pairs: PathPair[] = [];
  const translated = words.map((word, index) => {
    // The line of `sh -c` is no path, even if it begins with one.
    if (/^(-\w*c|\/c)$/.test(words[index - 1] ?? '') && /\s/.test(word)) return word;
    const option = OPTION.exec(word)?.[0] ?? '';
    const onHost = word.slice(option.length);
    const inRun = translate(onHost);
    if (inRun !== onHost) pairs.push({ inRun, onHost });
    return option + inRun;
  });
  const plain = pairs.filter(({ inRun }) => isPlainPath(inRun));
  const line = plain.length > 0 ? fallback.at(-1) : undefined;
  return {
    arguments: translated,
    fallback: line ? fallback.with(-1, PathMap.toClone(plain).translatePath(line)) : fallback,
  };
}

/** For the caches that lie in no root, as when there is no home. They start empty. */
function privateCaches(
  environment: readonly string[],
  { locate, cache, shared }: CommandPlaces,
): Map<string, PathPair> {
  const home = lookUp(environment, HOME_VARIABLE) ?? '';
  const caches = new Map<string, PathPair>();
  for (const [usualName, usualPlace] of Object.entries(CACHES)) {
    // npm reads its variables in any case.
    const name = lookUp(environment, usualName.toUpperCase()) ? usualName.toUpperCase() : usualName;
    const given = lookUp(environment, name);
    if (given && !isAbsolute(given)) continue;
    const onHost = canonical(given || join(home, usualPlace));
    if (isWithinAny(onHost, shared) || locate(onHost) !== undefined) continue;
    const inRun = join(cache, usualName.toLowerCase());
    mkdirSync(raw(inRun), 0o700);
    caches.set(name, { inRun, onHost });
  }
  return caches;
}

/** Makes the private caches. Gives the command as it is to be started, and what each stands for. */
export function leadToClone(
  given: Command,
  places: CommandPlaces,
): { command: Command; caches: PathPair[] } {
  const { locate, tops, temp } = places;
  const translate = translatorFor(given, places);
  const environment = given.environment.map((entry) => {
    const start = nameIn(entry).length + 1;
    const paths = entry.slice(start).split(delimiter);
    return entry.slice(0, start) + paths.map(translate).join(delimiter);
  });

  const cwd = locate(given.cwd) ?? given.cwd;
  // Otherwise git would look for a repository above the clone, among the sandbox's parents.
  const ceilings = [...tops.map(parentOf), lookUp(environment, 'GIT_CEILING_DIRECTORIES')];
  const variables: Record<string, string> = {
    PWD: cwd,
    TMPDIR: temp,
    TMP: temp,
    TEMP: temp,
    GIT_CEILING_DIRECTORIES: ceilings.filter(Boolean).join(delimiter),
  };
  const home = lookUp(environment, HOME_VARIABLE);
  if (!isWindows) {
    // zsh ignores TMPDIR, and writes its here-documents to files with this prefix.
    variables.TMPPREFIX = join(temp, 'zsh');
  } else if (home && home !== lookUp(given.environment, HOME_VARIABLE)) {
    variables.HOMEDRIVE = parse(home).root.slice(0, -1);
    variables.HOMEPATH = home.slice(variables.HOMEDRIVE.length);
  }
  // Apple's frameworks ignore HOME.
  if (isMacOS && home) variables.CFFIXED_USER_HOME = home;
  const caches = privateCaches(given.environment, places);
  for (const [name, { inRun }] of caches) variables[name] = inRun;

  const command = { ...given, ...translateWords(given, translate), cwd };
  return {
    command: { ...command, environment: withVariables(environment, variables) },
    caches: [...caches.values()],
  };
}
