// The one table of the options that shape a run. The parser, --help, the man page, the completion
// scripts and the library's checks all read it, and the run gets its settings through it.
//
// To add an option, add its row here and act on its setting in sandbox/run/. If it is `inLibrary`,
// the compiler then asks for its line in library/types.ts.
import { resolve } from 'node:path';
import { BACKEND_CHOICES } from '../../backends/registry.js';
import { isPeer } from '../../base/access.js';
import { parseDuration } from '../../base/duration.js';
import {
  namesIn,
  type OptionDefinition,
  type OptionValues,
  type SingleValue,
} from './definition.js';
import { BUILT_IN_NAMES } from './profiles.js';

export interface RunOptionDefinition extends OptionDefinition {
  /** A path is relative to the run's directory. A duration's setting is in milliseconds. */
  type?: 'path' | 'duration';
  /** The library takes it too, under the name of its setting. */
  inLibrary?: true;
  /** It is about one command, and does not carry over to a later one in the same sandbox. */
  thisRunOnly?: true;
}

export const RUN_OPTIONS = {
  'no-network': {
    group: 'access',
    short: 'x',
    inLibrary: true,
    help: 'give the command loopback only',
  },
  'allow-host': {
    group: 'access',
    value: 'HOST[:PORT]',
    repeatable: true,
    inLibrary: true,
    help: "the command reaches these hosts and no others; '*' only records",
  },
  'hide': {
    group: 'access',
    short: 'i',
    value: 'PATH',
    type: 'path',
    repeatable: true,
    inLibrary: true,
    help: 'the command cannot see PATH, and no commit touches it',
  },
  'hide-secrets': {
    group: 'access',
    inLibrary: true,
    help: 'hide keys, logins and .env files, and drop variables named like secrets',
  },
  'reveal': {
    group: 'access',
    value: 'PATH|VARIABLE',
    repeatable: true,
    inLibrary: true,
    help: 'an exception to --hide-secrets',
  },
  'frozen': {
    group: 'sandbox',
    inLibrary: true,
    help: 'the command sees the project as it was when the sandbox was made',
  },
  'persist': {
    group: 'deciding',
    value: 'GLOB',
    repeatable: true,
    inLibrary: true,
    help: 'commit changes that match when the command ends, whatever becomes of the rest',
  },
  'private': {
    group: 'deciding',
    value: 'GLOB',
    repeatable: true,
    inLibrary: true,
    help: 'changes that match stay in the sandbox: never reviewed, committed or rewound',
  },
  'share': {
    group: 'access',
    value: 'PATH|HOST:PORT',
    type: 'path',
    repeatable: true,
    inLibrary: true,
    help: 'let a path or a server through for real',
  },
  'trace': {
    group: 'running',
    short: 't',
    value: 'FILE',
    type: 'path',
    thisRunOnly: true,
    help: 'write the paths used and the network peers to FILE',
  },
  'backend': {
    group: 'backend',
    value: 'NAME',
    choices: BACKEND_CHOICES,
    inLibrary: true,
    help: 'how the sandbox is made',
  },
  'scope': {
    group: 'backend',
    value: 'DIR',
    type: 'path',
    inLibrary: true,
    help: 'what the clone backend copies whole, and what --frozen freezes',
  },
  'unfenced': {
    group: 'backend',
    inLibrary: true,
    help: 'run where whatif cannot stop writes outside the project, or keep servers out of reach',
  },
  'user': {
    group: 'access',
    value: 'USER',
    help: 'as root, run the command as USER',
  },
  'timeout': {
    group: 'running',
    value: 'DURATION',
    type: 'duration',
    inLibrary: true,
    thisRunOnly: true,
    help: 'end the command and all that it started after this long, such as 30s',
  },
  'profile': {
    group: 'configuration',
    value: 'NAME',
    inLibrary: true,
    help: `a named set of options: ${BUILT_IN_NAMES.join(', ')}, or one of your own`,
  },
} as const satisfies Record<string, RunOptionDefinition>;

type RunTable = typeof RUN_OPTIONS;
export type RunOptionName = keyof RunTable;

export const RUN_OPTION_NAMES = namesIn(RUN_OPTIONS);

/** An option's setting has its name in camel case: no-network is noNetwork. */
type SettingName<Name> = Name extends `${infer First}-${infer Rest}`
  ? `${First}${Capitalize<SettingName<Rest>>}`
  : Name & string;

const settingName = (option: string): string =>
  option.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());

type Setting<Definition> = Definition extends { type: 'duration' }
  ? number
  : Definition extends { repeatable: true }
    ? readonly SingleValue<Definition>[]
    : Definition extends { value: string }
      ? SingleValue<Definition>
      : boolean;

/** The settings of those options whose rows have the fields of `Having`. */
export type SettingsOf<Having> = {
  -readonly [Name in RunOptionName as RunTable[Name] extends Having ? SettingName<Name> : never]?:
    Setting<RunTable[Name]> | undefined;
};

/** What the options ask of a run, ready for use. */
export type RunSettings = SettingsOf<RunOptionDefinition>;

/** Each row of the table, with its two names. */
export const RUN_OPTION_ROWS = RUN_OPTION_NAMES.map((name) => {
  const definition: RunOptionDefinition = RUN_OPTIONS[name];
  return { name, setting: settingName(name), definition };
});

/** From the options as they were typed. Throws on a bad value, so call it before a run begins. */
export function settingsFrom(values: OptionValues<RunTable>): RunSettings {
  const settings: Record<string, unknown> = {};
  for (const { name, setting, definition } of RUN_OPTION_ROWS) {
    const value = values[name];
    if (value === undefined) continue;
    const isDuration = definition.type === 'duration';
    settings[setting] = isDuration ? parseDuration(String(value), `--${name}`) : value;
  }
  return settings;
}

/** The settings of a run that also hold for a later one, which may start in another directory. */
export function lastingSettings(ofRun: RunSettings, cwd: string): RunSettings {
  const absolute = (value: unknown, name: RunOptionName): unknown => {
    if (Array.isArray(value)) return value.map((each) => absolute(each, name));
    return name === 'share' && isPeer(String(value)) ? value : resolve(cwd, String(value));
  };
  const given: Record<string, unknown> = ofRun;
  const lasting: Record<string, unknown> = {};
  for (const { name, setting, definition } of RUN_OPTION_ROWS) {
    const value = given[setting];
    if (value === undefined || definition.thisRunOnly) continue;
    lasting[setting] = definition.type === 'path' ? absolute(value, name) : value;
  }
  return lasting;
}
