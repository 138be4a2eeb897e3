// The option `profile` of the library. Only with it does the library read configuration files.
import { findConfigFiles } from '../config/locate.js';
import { type ConfigRequest, resolveConfiguration } from '../config/resolve.js';
import type { Value, Values } from '../config/values.js';
import type { Given } from '../sandbox/options/all.js';
import {
  RUN_OPTION_NAMES,
  RUN_OPTION_ROWS,
  type RunSettings,
  settingsFrom,
} from '../sandbox/options/run.js';

/** The settings as they would be typed. */
function valuesOf(settings: RunSettings): Values {
  const own: Record<string, unknown> = settings;
  const values: Values = {};
  for (const { name, setting, definition } of RUN_OPTION_ROWS) {
    const value = own[setting] as Value | number | undefined;
    if (value === undefined) continue;
    const isEndless = definition.type === 'duration' && value === Infinity;
    values[name] = typeof value === 'number' ? `${isEndless ? 0 : Math.ceil(value)}ms` : value;
  }
  return values;
}

/** The caller's settings, with what the profile and the files add. */
export async function withProfile(
  settings: RunSettings,
  call: Pick<ConfigRequest, 'words' | 'cwd' | 'environment' | 'remembered'>,
  notice: (message: string) => void,
): Promise<RunSettings> {
  const { values, notices } = await resolveConfiguration({
    ...call,
    files: findConfigFiles(call.cwd),
    given: valuesOf(settings),
    wanted: RUN_OPTION_NAMES,
  });
  notices.forEach(notice);
  return settingsFrom(values as Given);
}
