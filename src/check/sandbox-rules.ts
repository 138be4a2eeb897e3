// What `whatif check` asks of the sandbox itself: that it did not disturb the command, that
// --allow-host refused nothing, and that it could see all that a rule speaks of.
import { existsSync } from 'node:fs';
import type { Connection } from '../base/access.js';
import type { Disturbance } from '../base/disturbance.js';
import { isWithin } from '../base/paths.js';
import { counted } from '../base/text/units.js';
import { isRefusedByList, optionToAllow } from '../sandbox/connections.js';
import { placeOfGlob } from '../tree/globs.js';
import { type Verdict, verdictOn } from './model.js';
import type { Landmarks } from './names.js';
import { titleOf } from './rules.js';

const MOST_IN_HINT = 20;

export function judgeConnections(
  hosts: readonly string[],
  connections: readonly Connection[],
): Verdict {
  const rule = 'allow-host';
  const title = titleOf(rule, ...hosts) || 'no host is allowed';
  const refused = connections.filter(isRefusedByList);
  if (refused.length === 0) return verdictOn(rule, title, 'passed', 'no connection was refused');
  const options = [...new Set(refused.map(optionToAllow))].slice(0, MOST_IN_HINT);
  return verdictOn(rule, title, 'failed', `${counted(refused.length, 'connection')} refused`, {
    hint: `If that is meant to work, add: ${options.join(' ')}`,
  });
}

/** No verdict if there is none. The report's notes have their words. */
export function judgeDisturbances(disturbances: readonly Disturbance[]): Verdict[] {
  if (disturbances.length === 0) return [];
  const message = `the sandbox disturbed the command ${counted(disturbances.length, 'time')}`;
  const hint = 'The notes say how, and the way out. To judge the run all the same, add --force.';
  return [verdictOn('undisturbed', 'the run is as a real one', 'failed', message, { hint })];
}

/** A glob such as /src/gen starts at the root only if that has such a directory. */
function reachesOutside(glob: string, { cwd, project }: Landmarks): boolean {
  const place = placeOfGlob(glob, cwd);
  return !isWithin(place, project) && existsSync(/^\/[^/]+/.exec(place)?.[0] ?? place);
}

/** Without a fence, a write outside the project is not seen. So no rule about one can pass. */
export function withoutFence(
  verdict: Verdict,
  { deny = [], only }: { deny?: string[]; only?: string[] },
  landmarks: Landmarks,
): Verdict {
  if (verdict.status !== 'passed' || verdict.rule === 'expect') return verdict;
  const anyOutside = (globs: readonly string[]): boolean =>
    globs.some((glob) => !glob.startsWith('!') && reachesOutside(glob, landmarks));
  if (only && !anyOutside(only)) return verdict;
  if (verdict.rule === 'deny' && !anyOutside(deny)) return verdict;
  return {
    ...verdict,
    status: 'failed',
    message: 'there was no fence, so what the command wrote outside the project is not known',
    hint: "To judge the project alone, add --only '.'",
  };
}
