// For `whatif doctor`: what the configuration files here say, or what is wrong with them.
import type { DoctorFinding } from '../backends/interface.js';
import { asWhatifError, attempt } from '../base/errors.js';
import { currentDirectory } from '../base/paths.js';
import { quotePath } from '../base/text/quote.js';
import type { ConfigLayer } from './file.js';
import { findConfigFiles, userFilePath } from './locate.js';
import { loadFiles, resolveConfiguration, settingText, withheldText } from './resolve.js';

const name = 'configuration';

function findingOf(layer: ConfigLayer): DoctorFinding {
  const { source, values, programs, withheld } = layer;
  const all = { ...(programs && { programs: [...programs] }), ...values };
  const settings = Object.entries(all).map(([key, value]) => settingText(key, value));
  const detail = `${source}: ${settings.join('; ') || 'nothing for every run'}`;
  if (!withheld) return { name, status: 'ok', detail };
  return { name, status: 'limited', detail, fix: withheldText(layer, withheld) };
}

export async function diagnoseConfiguration(): Promise<DoctorFinding[]> {
  const here = attempt(currentDirectory);
  const files = findConfigFiles(here);
  const cwd = here ?? '/';
  try {
    // As a run would, which also finds a default profile that does not exist.
    await resolveConfiguration({ files, given: {}, wanted: [], words: [], cwd, environment: [] });
    const { user, project } = await loadFiles(files, cwd);
    const layers = [...(user ? [user] : []), ...project].flatMap(({ top, profiles }) => [
      top,
      ...profiles.values(),
    ]);
    if (layers.length > 0) return layers.map(findingOf);
    const path = userFilePath();
    const detail = path === undefined ? 'none' : `none; yours would be ${quotePath(path)}`;
    return [{ name, status: 'ok', detail }];
  } catch (cause) {
    const { message, hint } = asWhatifError(cause);
    return [{ name, status: 'failed', detail: message, fix: hint }];
  }
}
