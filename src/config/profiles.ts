// Turns a built-in profile into options.
import { isAbsolute } from 'node:path';
import { canonical } from '../base/paths.js';
import { lookUp, nameIn } from '../base/platform/own-process.js';
import { agentNamed, globsIn, pathIn, placeOf } from '../sandbox/agent/places.js';
import { isAgent, OTHER_PROFILES } from '../sandbox/options/profiles.js';
import { pathMatcher } from '../tree/globs.js';
import type { ConfigLayer, Origin } from './file.js';
import { modelServersOf } from './model-servers.js';
import type { Values } from './values.js';

/** The call that a profile is for. */
export interface Call extends Origin {
  words: readonly string[];
  environment: readonly string[];
}

function valuesFor(name: string, { words, environment, cwd, home }: Call): Values {
  const agent = agentNamed(name);
  const place = placeOf(name, environment, cwd, home);
  const servers = modelServersOf(place, environment, words);
  const temporary = ['/tmp', lookUp(environment, 'TMPDIR') ?? ''].filter(isAbsolute);
  const own = globsIn(
    place,
    [...agent.login, ...agent.conversations, ...agent.scratch],
    [...new Set(temporary.map((path) => canonical(path)))],
  );
  // A project may lie in an agent's scratch directory, and is work all the same.
  const holdsProject = (glob: string): boolean => pathMatcher([glob], cwd)(cwd, true);
  return {
    'frozen': true,
    'hide-secrets': true,
    'reveal': [
      ...[...agent.login, ...agent.readable].map((file) => pathIn(place, file)),
      ...environment.map(nameIn).filter((variable) => agent.variables.test(variable)),
      ...servers.variables,
    ],
    'share': servers.peers,
    'private': pathMatcher(own, cwd)(cwd, true) ? own.filter((glob) => !holdsProject(glob)) : own,
  };
}

/** Undefined unless that is the name of one. */
export function builtInProfile(name: string, call: Call): ConfigLayer | undefined {
  const values = isAgent(name)
    ? valuesFor(name, call)
    : new Map(Object.entries<Values>(OTHER_PROFILES)).get(name);
  return values && { source: `the built-in profile ${name}`, values };
}
