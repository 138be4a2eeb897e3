// Where the names of a profile are, for one user.
import { resolve } from 'node:path';
import { withSlashes } from '../../base/paths.js';
import { lookUp } from '../../base/platform/own-process.js';
import { homeDirectory } from '../../base/platform/user.js';
import type { AgentPlace } from '../../store/state.js';
import { type Agent, AGENTS } from '../options/profiles.js';

/** A glob that matches just this path. */
export const asGlob = (path: string): string => withSlashes(path).replace(/[*?[\\]/g, '\\$&');

/** Throws unless there is such an agent. */
export function agentNamed(name: string): Agent {
  const agent = AGENTS[name];
  if (!agent) throw new Error(`there is no agent ${name}`);
  return agent;
}

/** `environment` is the agent's. */
export function placeOf(
  name: string,
  environment: readonly string[],
  cwd: string,
  home = lookUp(environment, 'HOME') || homeDirectory(),
): AgentPlace {
  const { usual, variable, below = '' } = agentNamed(name).home;
  const moved = lookUp(environment, variable);
  const directory = moved ? resolve(cwd, moved, below) : resolve(home, usual.slice(2));
  return { name, home, directory };
}

export const pathIn = ({ home, directory }: AgentPlace, name: string): string =>
  name.startsWith('~/') ? resolve(home, name.slice(2)) : resolve(directory, name);

/** As absolute globs. `temporary` are the directories that $TMPDIR may stand for. */
export function globsIn(
  place: AgentPlace,
  globs: readonly string[],
  temporary: readonly string[] = [],
): string[] {
  return globs.flatMap((glob) => {
    const [, negation = '', start, rest = ''] = /^(!?)(~\/|\$TMPDIR\/)?(.*)$/.exec(glob) ?? [];
    const bases = { '~/': [place.home], '$TMPDIR/': temporary }[start ?? ''] ?? [place.directory];
    return bases.map((base) => `${negation}${asGlob(base).replace(/\/$/, '')}/${rest}`);
  });
}
