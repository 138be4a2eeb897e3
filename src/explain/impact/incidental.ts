// Tells what programs write on the side, whatever they were asked to do: caches, logs and temporary
// files. It goes by the path alone.
import { tmpdir } from 'node:os';
import { projectOf } from '../../base/fs/project.js';
import { canonical, isWithin, withSlashes } from '../../base/paths.js';
import { homeDirectory } from '../../base/platform/user.js';
import type { Change } from '../../tree/model.js';
import { Places, under } from '../../base/places.js';
import { CACHES } from './rules.js';

/** What a program keeps for itself. It goes on unharmed where it cannot write that. */
const OWN_RECORDS = new RegExp(
  [
    String.raw`/__pycache__(/|$)`,
    String.raw`/\.(\w+_history|rediscli_history|lesshs\w+|viminf\w+(\.tmp)?|wget-hsts|rnd)[\w.-]*$`,
    String.raw`/\.npm(/(_logs|_update-notifier-last-checked)(/|$)|$)`,
    String.raw`/\.cargo/\.(package-cache(-mutate)?|global-cache(-journal)?)$`,
    String.raw`/(go/telemetry|configstore|hsperfdata_[^/]+|node-compile-cache|v8-compile-cache[^/]*)(/|$)`,
  ].join('|'),
);

export const isOwnRecord = (path: string): boolean => OWN_RECORDS.test(withSlashes(path));

const LOGS = ['/var/log', ...under('~', 'Library/Logs .local/state/pnpm .local/state/lesshst')];

/** Only for changes outside the project of `cwd`. To delete from /tmp or /var/log is no side effect. */
export function incidentalTest(cwd: string): (change: Pick<Change, 'path' | 'kind'>) => boolean {
  const project = projectOf(cwd);
  const home = homeDirectory() && canonical(homeDirectory());
  const caches = new Places(CACHES.map((place) => [place, true]));
  const logs = new Places(LOGS.map((place) => [place, true]));
  const temporary = [tmpdir(), '/tmp', '/var/tmp'].map((path) => canonical(path));
  // A CI job's home may lie in /tmp.
  const isTemporary = (path: string): boolean =>
    temporary.some(
      (top) => isWithin(path, top) && !(home && isWithin(path, home) && isWithin(home, top)),
    );
  return ({ path, kind }) => {
    if (isWithin(path, project)) return false;
    if (caches.at(path) || isOwnRecord(path)) return true;
    return kind !== 'deleted' && kind !== 'renamed' && (logs.at(path) ?? isTemporary(path));
  };
}
