// Finds the server that an agent is set up to ask, and the variables that it needs for that. Only the
// user's own files count: a project's must not open a way out of the sandbox.
import { readFileSync } from 'node:fs';
import { parse } from 'smol-toml';
import { attempt } from '../base/errors.js';
import { environmentObject } from '../base/platform/own-process.js';
import { raw } from '../base/text/bytes.js';
import { agentNamed, pathIn } from '../sandbox/agent/places.js';
import type { AgentPlace } from '../store/state.js';
import { isTable, type Table } from './toml.js';

export interface ModelServers {
  /** As --share takes them. */
  peers: string[];
  variables: string[];
}

/** Where Codex looks for these by itself. */
const LOCAL_PROVIDERS: Table = { ollama: 11434, lmstudio: 1234 };

/** The agent itself tells the user of a file that it cannot read. */
const textOf = (place: AgentPlace, name: string): string =>
  attempt(() => new TextDecoder().decode(readFileSync(raw(pathIn(place, name))))) ?? '';

const tableOf = (value: unknown): Table => (isTable(value) ? value : {});
const stringsIn = (values: unknown[]): string[] =>
  values.filter((each) => typeof each === 'string');

function peerOf(text: string): string[] {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^(http|ws)s?:$/.test(url.protocol) || url.hostname.includes('*')) return [];
  return [`${url.hostname}:${url.port || (url.protocol.endsWith('s:') ? 443 : 80)}`];
}

/** The variables that the agent sets from its own files. */
function variablesInFiles(place: AgentPlace): [string, unknown][] {
  const settings = attempt((): unknown => JSON.parse(textOf(place, 'settings.json')));
  const lines = textOf(place, '.env').matchAll(
    /^[ \t]*(?:export[ \t]+)?(\w+)\s*=\s*["']?([^\s"']*)/gm,
  );
  return [
    ...Object.entries(tableOf(tableOf(settings).env)),
    ...[...lines].map(([, name = '', value]): [string, unknown] => [name, value]),
  ];
}

/** Codex's settings, the lowest first: its file, a profile's, and each -c. */
function codexLayers(place: AgentPlace, words: readonly string[]): Table[] {
  const valuesOf = (...flags: string[]): string[] =>
    words.filter((_, index) => flags.includes(words[index - 1] ?? ''));
  const files = ['', ...valuesOf('-p', '--profile').map((name) => `${name}.`)];
  return [
    ...files.map((prefix) => attempt(() => parse(textOf(place, `${prefix}config.toml`)))),
    // A value that is no TOML is a string.
    ...valuesOf('-c', '--config').map(
      (text) => attempt(() => parse(text)) ?? attempt(() => parse(text.replace(/=(.*)/, "='$1'"))),
    ),
    ...valuesOf('--local-provider').map((name) => ({ oss_provider: name })),
  ].map(tableOf);
}

function codexProvider(place: AgentPlace, words: readonly string[], variables: Table): Table {
  const layers = codexLayers(place, words);
  const setting = (key: string): string | undefined =>
    stringsIn(layers.map((layer) => layer[key])).at(-1);
  const name = words.includes('--oss')
    ? (setting('oss_provider') ?? 'ollama')
    : (setting('model_provider') ?? 'openai');
  const port =
    Object.hasOwn(LOCAL_PROVIDERS, name) && (variables.CODEX_OSS_PORT ?? LOCAL_PROVIDERS[name]);
  return layers.reduce<Table>(
    (provider, { model_providers: all }) => ({ ...provider, ...tableOf(tableOf(all)[name]) }),
    { base_url: port ? `http://localhost:${Number(port)}` : setting('openai_base_url') },
  );
}

/** `words` are the command. */
export function modelServersOf(
  place: AgentPlace,
  environment: readonly string[],
  words: readonly string[],
): ModelServers {
  const { serverVariables } = agentNamed(place.name);
  const variables = environmentObject(environment);
  const urls = [...Object.entries(variables), ...variablesInFiles(place)]
    .filter(([name]) => serverVariables.test(name))
    .map(([, value]) => value);
  const split = words.length === 1 ? words.join('').split(/\s+/) : words;
  const provider = place.name === 'codex' ? codexProvider(place, split, variables) : {};
  return {
    peers: [...new Set(stringsIn([...urls, provider.base_url]).flatMap(peerOf))],
    variables: stringsIn([provider.env_key, ...Object.values(tableOf(provider.env_http_headers))]),
  };
}
