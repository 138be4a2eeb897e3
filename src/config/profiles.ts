// Turns a built-in profile into options.
import { resolve } from 'node:path';
import { type Agent, AGENTS, OTHER_PROFILES } from '../sandbox/options/profiles.js';
import { lookUp } from '../base/platform/own-process.js';
import type { ConfigLayer, Origin } from './file.js';
import { asGlob, expandHome, type Values } from './values.js';

function valuesFor(agent: Agent, environment: readonly string[], origin: Origin): Values {
  const { usual, variable, below = '' } = agent.home;
  const moved = lookUp(environment, variable);
  const home = moved ? resolve(origin.cwd, moved, below) : usual;
  const inHome = (glob: string): string =>
    glob.startsWith('!') ? `!${inHome(glob.slice(1))}` : `${asGlob(home)}/${glob}`;
  const files = [...agent.login, ...(agent.readable ?? [])].map((name) => `${home}/${name}`);
  return {
    'hide-secrets': true,
    'reveal': [...files, ...agent.reveal].map((text) => expandHome('reveal', text, origin.home)),
    'persist': [...agent.login, ...agent.transcripts].map((glob) =>
      expandHome('persist', inHome(glob), origin.home),
    ),
  };
}

/** `environment` is the command's. */
export function builtInProfiles(
  environment: readonly string[],
  origin: Origin,
): Map<string, ConfigLayer> {
  const all: [string, Values][] = [
    ...Object.entries(AGENTS).map(([name, agent]): [string, Values] => [
      name,
      valuesFor(agent, environment, origin),
    ]),
    ...Object.entries<Values>(OTHER_PROFILES),
  ];
  return new Map(
    all.map(([name, values]) => [name, { source: `the built-in profile ${name}`, values }]),
  );
}
