// Reads one configuration file, and checks all of it, also the profiles that this run does not use.
import { asWhatifError, type WhatifError } from '../base/errors.js';
import { parentOf } from '../base/paths.js';
import { OPTION_NAMES, type OptionName } from '../sandbox/options/all.js';
import { isRootUser } from '../base/platform/user.js';
import { didYouMean } from '../base/text/nearest.js';
import { quotePath, visible } from '../base/text/quote.js';
import {
  clashWith,
  NEVER_CONFIGURED,
  PROJECT_KEYS,
  PROJECT_PROFILE_KEYS,
  UNREVIEWED_WRITES,
  USER_KEYS,
} from './keys.js';
import { inProject } from './project.js';
import { isTable, type KeyPath, type Table, TomlFile } from './toml.js';
import { readList, readValue, type Values } from './values.js';

/** The options of one table: a file's top, or a profile. */
export interface ConfigLayer {
  /** Where they come from, in words. */
  source: string;
  values: Values;
  isProjects?: boolean;
  /** The programs that choose this profile. */
  programs?: readonly string[];
  /** What root has not taken from another user's file. */
  withheld?: OptionName[];
}

export interface ConfigFile {
  top: ConfigLayer;
  profiles: Map<string, ConfigLayer>;
  /** An error about a key at the top. */
  errorAt: (key: string, message: string, hint: string) => WhatifError;
}

const TABLE_HINT = 'Begin each profile with a line such as [profiles.deploy].';

/** What relative paths and ~ stand for. */
export interface Origin {
  cwd: string;
  home: string;
}

type Owner = 'user' | 'project';

class ConfigReader {
  readonly toml: TomlFile;
  /** By program, the profile that it chooses. */
  readonly #chosenBy = new Map<string, string>();

  constructor(
    path: string,
    private readonly owner: Owner,
    private readonly origin: Origin,
  ) {
    this.toml = new TomlFile(path);
  }

  /** Without `profile`, the top of the file. */
  async layer(table: Table, profile?: string): Promise<ConfigLayer> {
    const file = quotePath(this.toml.path);
    const layer: ConfigLayer = {
      source: profile === undefined ? file : `the profile ${visible(profile)} in ${file}`,
      values: {},
      isProjects: this.owner === 'project',
    };
    for (const [key, value] of Object.entries(table)) {
      if (profile === undefined && key === 'profiles') continue;
      const at = profile === undefined ? [key] : ['profiles', profile, key];
      if (profile !== undefined && key === 'programs' && this.owner === 'user')
        layer.programs = await this.#programs(at, value, profile);
      else await this.#addOption(layer, at, this.#optionAt(at, key), value);
    }
    return layer;
  }

  tableAt(at: KeyPath, value: unknown): Table {
    if (isTable(value)) return value;
    throw this.toml.error(at, `${at.join('.')} must be a table`, TABLE_HINT);
  }

  /** Adds the file and the line to the error of `read`. */
  async #located<T>(at: KeyPath, read: () => T | Promise<T>): Promise<T> {
    try {
      return await read();
    } catch (cause) {
      const { message, hint } = asWhatifError(cause);
      throw this.toml.error(at, message, hint);
    }
  }

  #keysAt(at: KeyPath): readonly OptionName[] {
    const isInProfile = at.length > 1;
    if (this.owner === 'project') return isInProfile ? PROJECT_PROFILE_KEYS : PROJECT_KEYS;
    return isInProfile ? USER_KEYS.filter((name) => name !== 'profile') : USER_KEYS;
  }

  #optionAt(at: KeyPath, key: string): OptionName {
    const allowed = this.#keysAt(at);
    const name = allowed.find((candidate) => candidate === key);
    if (name) return name;

    const isKey = (names: readonly string[]): boolean => names.includes(key);
    if (isKey(NEVER_CONFIGURED)) {
      const hint = `Remove the line, and give --${key} on the command line.`;
      throw this.toml.error(at, `no configuration file can say ${key}`, hint);
    }
    if (this.owner === 'project' && isKey([...USER_KEYS, 'programs'])) {
      const hint = `It takes ${PROJECT_KEYS.join(', ')}; and in a profile, the rules of check.`;
      throw this.toml.error(
        at,
        `a project's file can only tighten, and cannot say ${key} here`,
        hint,
      );
    }
    if (isKey([...OPTION_NAMES, 'programs'])) {
      const hint =
        key === 'programs'
          ? 'Put it below a line such as [profiles.deploy].'
          : 'Remove the line, and give that option on the command line.';
      throw this.toml.error(at, `${key} cannot be set here`, hint);
    }
    const hint =
      didYouMean(key, [...allowed, at.length > 1 ? 'programs' : 'profiles']) ??
      'The keys are the long options of "whatif --help --verbose".';
    throw this.toml.error(at, `unknown key "${key}"`, hint);
  }

  async #addOption(
    layer: ConfigLayer,
    at: KeyPath,
    name: OptionName,
    typed: unknown,
  ): Promise<void> {
    if (name === 'profile' && isTable(typed))
      throw this.toml.error(at, 'profile takes a name, not a table', TABLE_HINT);
    const value = await this.#located(at, async () => {
      const { cwd, home } = this.origin;
      const read = await readValue(name, typed, home);
      return layer.isProjects ? inProject(name, read, parentOf(this.toml.path), cwd) : read;
    });
    const rival = value === false ? undefined : clashWith(name, layer.values);
    if (rival)
      throw this.toml.error(at, `${name} and ${rival} contradict each other`, 'Keep only one.');

    // `sudo -E` leaves HOME as it was, and whatever runs as that user can write the file.
    const isAnothers = isRootUser && this.toml.owner !== 0 && !layer.isProjects;
    if (isAnothers && UNREVIEWED_WRITES.includes(name))
      layer.withheld = [...(layer.withheld ?? []), name];
    else layer.values[name] = value;
  }

  async #programs(at: KeyPath, value: unknown, profile: string): Promise<string[]> {
    const programs = await this.#located(at, () => readList('programs', value, 'terraform'));
    for (const program of programs) {
      const other = this.#chosenBy.get(program) ?? profile;
      if (other !== profile) {
        const hint = 'Name each program in one profile only.';
        throw this.toml.error(at, `${program} already chooses the profile ${other}`, hint);
      }
      this.#chosenBy.set(program, profile);
    }
    return programs;
  }
}

export async function readConfigFile(
  path: string,
  owner: Owner,
  origin: Origin,
): Promise<ConfigFile> {
  const reader = new ConfigReader(path, owner, origin);
  const { toml } = reader;
  const top = await reader.layer(toml.root);
  const profiles = new Map<string, ConfigLayer>();
  const tables = reader.tableAt(['profiles'], toml.root.profiles ?? {});
  for (const [name, table] of Object.entries(tables))
    profiles.set(name, await reader.layer(reader.tableAt(['profiles', name], table), name));
  return { top, profiles, errorAt: (key, message, hint) => toml.error([key], message, hint) };
}
