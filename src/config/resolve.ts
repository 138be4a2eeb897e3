// Lays the configuration under the options that a caller gave. From the lowest layer up:
//
//   the top of the user's file
//   the profile: built in, and then in the user's file
//   the project's files, as far as they tighten
//   the command line
//
// Lists add up. Of any other option, the highest layer's value counts.
import { WhatifError } from '../base/errors.js';
import type { OptionName } from '../sandbox/options/all.js';
import { namesIn } from '../sandbox/options/definition.js';
import { BUILT_IN_NAMES, isAgent } from '../sandbox/options/profiles.js';
import { didYouMean } from '../base/text/nearest.js';
import { visible } from '../base/text/quote.js';
import { clashWith } from './keys.js';
import { type ConfigFile, type ConfigLayer, type Origin, readConfigFile } from './file.js';
import type { ConfigFiles } from './locate.js';
import { builtInProfile } from './profiles.js';
import { programOf } from './program.js';
import { loosens } from './project.js';
import type { Value, Values } from './values.js';

export interface ConfigRequest {
  files: ConfigFiles;
  given: Values;
  /** The options that mean something to this call. */
  wanted: readonly OptionName[];
  /** The profile of the sandbox's earlier runs. It counts unless the call chooses another. */
  remembered?: string | undefined;
  /** The command. Empty if there is none. */
  words: readonly string[];
  cwd: string;
  environment: readonly string[];
}

export interface Configuration {
  /** What was given, with what the layers add. */
  values: Values;
  profile: string | undefined;
  /** For --verbose: each setting that applies, and where it came from. */
  origins: string[];
  /** For the user to see in any case. */
  notices: string[];
}

export interface LoadedFiles {
  user: ConfigFile | undefined;
  /** The outermost first. */
  project: ConfigFile[];
}

export async function loadFiles(files: ConfigFiles, cwd: string): Promise<LoadedFiles> {
  const origin: Origin = { cwd, home: files.home };
  const user =
    files.user === undefined ? undefined : await readConfigFile(files.user, 'user', origin);
  const project: ConfigFile[] = [];
  for (const path of files.project) project.unshift(await readConfigFile(path, 'project', origin));
  return { user, project };
}

/** As a line of TOML. */
export const settingText = (name: string, value: Value): string =>
  visible(`${name} = ${JSON.stringify(value).replaceAll('","', '", "')}`);

/** A profile that has left the files is forgotten. The sandbox still has the limits that it set. */
function rememberedProfile(
  { remembered }: ConfigRequest,
  { user, project }: LoadedFiles,
): string | undefined {
  if (remembered === undefined || BUILT_IN_NAMES.includes(remembered)) return remembered;
  return [user, ...project].some((file) => file?.profiles.has(remembered)) ? remembered : undefined;
}

function chooseProfile(request: ConfigRequest, files: LoadedFiles): string | undefined {
  const { given, words } = request;
  const { user } = files;
  const program = programOf(words);
  const [byProgram] =
    [...(user?.profiles ?? [])].find(([, { programs }]) => programs?.includes(program)) ?? [];
  const remembered = rememberedProfile(request, files);
  const ofAgent = isAgent(program) && remembered !== 'none' ? program : undefined;
  const chosen = given.profile ?? byProgram ?? ofAgent ?? remembered;
  return (chosen ?? user?.top.values.profile)?.toString();
}

/** The lowest first. Throws if there is no such profile. */
function layersFor(request: ConfigRequest, files: LoadedFiles, profile?: string): ConfigLayer[] {
  const { user, project } = files;
  const isNamed = request.given.profile !== undefined || profile === request.remembered;
  // Only the command line can choose one of the project's.
  const projects = isNamed ? project.map(({ profiles }) => profiles) : [];
  const inFiles = [user?.profiles, ...projects].flatMap((each) => [...(each?.keys() ?? [])]);
  const known = [...new Set([...BUILT_IN_NAMES, ...inFiles])];
  // An agent's profile, if nobody has asked for it, must not lift the limits of the default one.
  const isAdded = isAgent(profile) && request.given.profile === undefined;
  const usual =
    isAdded && !user?.profiles.get(profile)?.programs ? user?.top.values.profile : undefined;
  const names = [...new Set([usual?.toString(), profile])].filter((name) => name !== undefined);

  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    const message = `there is no profile "${visible(unknown)}"`;
    const hint = visible(didYouMean(unknown, known) ?? `There are: ${known.join(', ')}.`);
    if (!isNamed && user) throw user.errorAt('profile', message, hint);
    throw new WhatifError('USAGE', message, { hint });
  }
  const call = { ...request, home: request.files.home };
  return [
    user?.top,
    ...names.flatMap((name) => [builtInProfile(name, call), user?.profiles.get(name)]),
    ...project.map(({ top }) => top),
    ...projects.map((table) => table.get(profile ?? '')),
  ].filter((layer) => layer !== undefined);
}

class Stack {
  readonly values: Values = {};
  /** By option, a line for each layer that has a part in its value. */
  readonly origins = new Map<OptionName, string[]>();

  /** Without a `layer`, the value was given by the caller. */
  put(name: OptionName, value: Value, layer?: ConfigLayer): void {
    const earlier = this.values[name];
    if (layer?.isProjects && earlier !== undefined && loosens(name, value, earlier)) return;
    if (value !== false) this.#dropRivalsOf(name);

    // To name hosts is to limit them, which a lower layer's "*" must not undo.
    const isLimited = name === 'allow-host' && String(earlier) === '*';
    const addsUp = Array.isArray(earlier) && Array.isArray(value) && !isLimited;
    this.values[name] = addsUp ? [...earlier, ...value] : value;
    const kept = addsUp ? (this.origins.get(name) ?? []) : [];
    const own = layer ? [`${settingText(name, value)}, from ${layer.source}`] : [];
    this.origins.set(name, [...kept, ...own]);
  }

  #dropRivalsOf(name: OptionName): void {
    const rival = clashWith(name, this.values);
    if (!rival) return;
    delete this.values[rival];
    this.origins.delete(rival);
    this.#dropRivalsOf(name);
  }
}

export function withheldText({ source }: ConfigLayer, names: readonly OptionName[]): string {
  return `as root, whatif leaves out ${names.join(', ')} from ${source}, which is another user's`;
}

export async function resolveConfiguration(request: ConfigRequest): Promise<Configuration> {
  const { given, wanted } = request;
  const files = await loadFiles(request.files, request.cwd);
  const profile = chooseProfile(request, files);

  const stack = new Stack();
  const notices: string[] = [];
  for (const layer of layersFor(request, files, profile)) {
    for (const name of namesIn(layer.values)) {
      const value = layer.values[name];
      // On the command line, a list is never empty.
      const isEmpty = value === undefined || (Array.isArray(value) && value.length === 0);
      if (!isEmpty && name !== 'profile' && wanted.includes(name)) stack.put(name, value, layer);
    }
    const withheld = layer.withheld?.filter((name) => wanted.includes(name)) ?? [];
    if (withheld.length > 0) notices.push(withheldText(layer, withheld));
  }
  for (const name of namesIn(given)) stack.put(name, given[name] ?? false);

  // Where two given options clash, that is not for this file to settle.
  const merged = Object.entries({ ...given, ...stack.values });
  const values = Object.fromEntries(merged.filter(([, value]) => value !== false));
  return { values, profile, origins: [...stack.origins.values()].flat(), notices };
}
