// Turns a built-in profile into options.
import { resolve, sep } from 'node:path';
import { type Agent, AGENTS, OTHER_PROFILES } from '../core/options/profiles.js';
import { lookUp } from '../platform/own-process.js';
import type { Layer } from './file.js';
import type { Values } from './values.js';

const asGlob = (path: string): string => path.replaceAll(sep, '/').replace(/[*?[\\]/g, '\\$&');

function valuesFor(agent: Agent, environment: readonly string[], cwd: string): Values {
  const { usual, variable, below = '' } = agent.home;
  const moved = lookUp(environment, variable);
  const home = moved ? resolve(cwd, moved, below) : usual;
  const inHome = (glob: string): string =>
    glob.startsWith('!') ? `!${inHome(glob.slice(1))}` : `${asGlob(home)}/${glob}`;
  const files = [...agent.login, ...(agent.readable ?? [])].map((name) => `${home}/${name}`);
  return {
    'hide-secrets': true,
    'reveal': [...files, ...agent.reveal],
    'persist': [...agent.login, ...agent.transcripts].map(inHome),
  };
}

/** `environment` is the command's. */
export function builtInProfiles(environment: readonly string[], cwd: string): Map<string, Layer> {
  const all: [string, Values][] = [
    ...Object.entries(AGENTS).map(([name, agent]): [string, Values] => [
      name,
      valuesFor(agent, environment, cwd),
    ]),
    ...Object.entries<Values>(OTHER_PROFILES),
  ];
  return new Map(
    all.map(([name, values]) => [name, { source: `the built-in profile ${name}`, values }]),
  );
}
