// git and the coding agents keep counters and preferences in the same files as what they are to
// run. This tells a change of the former from one of the latter.
import { isDeepStrictEqual } from 'node:util';
import { attempt } from '../../base/errors.js';
import { nameOf } from '../../base/paths.js';
import { settingsIn } from '../../git/config.js';
import { type Change, type ChangeSet, oldFileOf, sourceOf } from '../../tree/model.js';
import { readWhole } from '../../tree/version.js';
import type { Assessment } from './levels.js';
import { AGENT, AGENT_SETTINGS, GIT_CONFIGURATION } from './runners.js';

type Place = Pick<ChangeSet, 'directory'>;

/** Any other setting of git's may run something, or lead elsewhere. */
const IDLE_IN_GIT = new RegExp(
  `^(${[
    String.raw`core\.(repositoryformatversion|filemode|bare|logallrefupdates|ignorecase|precomposeunicode|symlinks|autocrlf|eol|quotepath|sparsecheckout\w*)`,
    String.raw`extensions\.\w+|user\.(name|email)|init\.defaultbranch|(color|advice|index)\.[\w.]+`,
    String.raw`pull\.(rebase|ff)|push\.(default|autosetupremote)|fetch\.prune|(gc|maintenance)\.auto`,
    String.raw`branch\.[^=]+\.(remote|merge|rebase|description|vscode-merge-base)`,
    String.raw`remote\.[^=]+\.(fetch|tagopt|mirror|promisor|partialclonefilter)`,
    String.raw`submodule\.([^=]+\.)?active|lfs\.repositoryformatversion`,
  ].join('|')})=`,
);
/** These may come and go, as with a clone. To change one turns a later push or checkout aside. */
const ADDRESS = /^((remote|submodule)\.[^=]+\.url|core\.worktree)=(?!.*::)/;

/** The settings that only one of the two texts has. */
function differing(old: string, next: string): { gone: string[]; come: string[] } {
  const [was, is] = [new Set(settingsIn(old)), new Set(settingsIn(next))];
  return {
    gone: [...was].filter((setting) => !is.has(setting)),
    come: [...is].filter((setting) => !was.has(setting)),
  };
}

function isIdleInGit(old: string, next: string): boolean {
  const { gone, come } = differing(old, next);
  const keyOf = (setting: string): string => setting.slice(0, setting.indexOf('='));
  const known = new Set(settingsIn(old).map(keyOf));
  const isNewAddress = (setting: string): boolean =>
    ADDRESS.test(setting) && !known.has(keyOf(setting)) && !(old && setting.startsWith('core.'));
  return (
    gone.every((setting) => IDLE_IN_GIT.test(setting) || ADDRESS.test(setting)) &&
    come.every((setting) => IDLE_IN_GIT.test(setting) || isNewAddress(setting))
  );
}

/** In an agent's settings, the keys that only choose a model or a look, or count something. */
const IDLE_IN_AGENT =
  /^(\$schema|model(_reasoning_\w+|_verbosity)?|effortLevel|alwaysThinkingEnabled|personality|theme|ui|tui|notice|feedbackSurveyState)([.=]|$)/;
/** Claude Code's state file is mostly counters, so there it is these keys that count. */
const ACTIVE_IN_STATE =
  /^(mcpServers|(en|dis)abledMcp\w*Servers|enableAllProjectMcpServers|allowedTools|hooks|env|apiKeyHelper|primaryApiKey|customApiKeyResponses|bypassPermissions\w+|hasTrustDialogAccepted|hasClaudeMdExternalIncludesApproved)$/;

/** Throws on what is no JSON. */
const entriesIn = (text: string): [string, unknown][] =>
  Object.entries(text.trim() === '' ? {} : (JSON.parse(text) as object));

const isUnset = (value: unknown): boolean =>
  !value || (typeof value === 'object' && Object.values(value).every(isUnset));

/** What the state file says for all projects, and for each. */
function activeInState(text: string): Map<string, unknown> {
  const top = entriesIn(text);
  const projects = Object.entries(top.find(([key]) => key === 'projects')?.[1] ?? {});
  const scopes: [string, [string, unknown][]][] = [['', top]];
  for (const [path, own] of projects) scopes.push([path, Object.entries(own as object)]);
  return new Map(
    scopes.flatMap(([scope, entries]) =>
      entries
        .filter(([key, value]) => ACTIVE_IN_STATE.test(key) && !isUnset(value))
        .map(([key, value]) => [`${key} ${scope}`, value]),
    ),
  );
}

function isIdleInAgent(name: string, old: string, next: string): boolean {
  if (name === '.claude.json') return isDeepStrictEqual(activeInState(old), activeInState(next));
  if (name.endsWith('.toml'))
    return Object.values(differing(old, next))
      .flat()
      .every((setting) => IDLE_IN_AGENT.test(setting));
  const active = (text: string) =>
    new Map(entriesIn(text).filter(([key]) => !IDLE_IN_AGENT.test(key)));
  return isDeepStrictEqual(active(old), active(next));
}

/** Throws unless it is a file that can be read. */
function textOf(file: string): string {
  const bytes = readWhole({ file });
  if (!bytes) throw new Error('it is too large');
  return new TextDecoder().decode(bytes);
}

const AGENT_FILE = /^(\.claude\.json|settings(\.local)?\.json|config\.toml)$/;

/** Whether a change that falls under this rule has nothing to do with what is run. */
export function isIdle(set: Place, change: Change, rule: Assessment): boolean {
  const name = nameOf(change.path);
  const isKnown = rule === GIT_CONFIGURATION || (rule === AGENT && AGENT_FILE.test(name));
  if (!isKnown || (change.kind !== 'added' && change.kind !== 'modified')) return false;
  // What cannot be read is not known to be idle.
  return (
    attempt(() => {
      const old = change.before ? textOf(oldFileOf(change)) : '';
      const next = textOf(sourceOf(set, change));
      return rule === AGENT ? isIdleInAgent(name, old, next) : isIdleInGit(old, next);
    }) ?? false
  );
}

/** For a file with one of the names in `AGENT_SETTINGS`. */
export const readsAsAgentSettings = (set: Place, change: Change): boolean =>
  change.kind !== 'metadata' &&
  change.after?.type === 'file' &&
  AGENT_SETTINGS.words.test(attempt(() => textOf(sourceOf(set, change))) ?? '');
