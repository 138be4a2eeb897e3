// Has an agent take a checkpoint before each tool call. No file of the user's is edited: the hook
// comes as an argument, or as a plugin that exists only in the sandbox.
import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Job } from '../../backends/backend.js';
import { perform, statAll } from '../../base/fs/batch.js';
import { ancestorsOf, canonical, parentOf } from '../../base/paths.js';
import { isWindows } from '../../base/platform/index.js';
import { lookUp, withVariables } from '../../base/platform/own-process.js';
import { raw } from '../../base/text/bytes.js';
import { shellWord } from '../../base/text/quote.js';
import { AGENT_FILES, type AgentPlace } from '../../store/state.js';
import type { Change } from '../../tree/model.js';
import { withArguments } from '../invocation.js';

/** Set by the build: where `dist` is. */
declare const DIST: string;

/** The program of cli/hook.ts. */
const COMMAND = [process.execPath, join(DIST, 'hook.cjs')].map(shellWord).join(' ');
const HANDLERS = [{ hooks: [{ type: 'command', command: COMMAND }] }];

/** By path, what each file holds as JSON. */
type Plugin = Record<string, unknown>;

function forClaude(directory: string, { command }: Job): Plugin {
  const plugin = join(directory, 'whatif-hook');
  const others = lookUp(command.environment, 'CLAUDE_CODE_PLUGIN_DIRS');
  command.environment = withVariables(command.environment, {
    CLAUDE_CODE_PLUGIN_DIRS: others ? `${others}:${plugin}` : plugin,
    // Or each sandbox would download the new version, and have it in the review.
    DISABLE_AUTOUPDATER: lookUp(command.environment, 'DISABLE_AUTOUPDATER') ?? '1',
  });
  return {
    [join(plugin, '.claude-plugin/plugin.json')]: { name: 'whatif' },
    [join(plugin, 'hooks/hooks.json')]: { hooks: { PreToolUse: HANDLERS } },
  };
}

/** Codex runs a hook only if its settings have the hash of that hook, with the defaults filled in. */
function forCodex(_directory: string, { command }: Job): Plugin {
  const hooks = [{ async: false, command: COMMAND, timeout: 600, type: 'command' }];
  const identity = JSON.stringify({ event_name: 'pre_tool_use', hooks });
  const hash = createHash('sha256').update(identity).digest('hex');
  const handlers = `[{hooks=[{type="command",command=${JSON.stringify(COMMAND)}}]}]`;
  const state = `{"/<session-flags>/config.toml:pre_tool_use:0:0"={trusted_hash="sha256:${hash}"}}`;
  const setting = `hooks={PreToolUse=${handlers},state=${state}}`;
  Object.assign(command, withArguments(command, 'codex', ['-c', setting]));
  return {};
}

function forGemini(directory: string): Plugin {
  const extension = join(directory, 'extensions/whatif-hook');
  return {
    [join(extension, 'gemini-extension.json')]: { name: 'whatif-hook', version: '1.0.0' },
    [join(extension, 'hooks/hooks.json')]: { hooks: { BeforeTool: HANDLERS } },
  };
}

const HOOKS: Record<string, (directory: string, job: Job) => Plugin> = {
  claude: forClaude,
  codex: forCodex,
  gemini: forGemini,
};

/** Adds to the job's command. Gives the files that the sandbox must have, as changes. */
export async function plantHook({ name, directory }: AgentPlace, job: Job): Promise<Change[]> {
  // Nothing can reach a running sandbox there.
  if (isWindows) return [];
  const plugin = Object.entries(HOOKS[name]?.(directory, job) ?? {});
  const files = new Map(plugin.map(([path, value]) => [canonical(path), value]));
  const above = new Set([...files.keys()].flatMap((path) => [...ancestorsOf(path)]));
  const existing = await statAll(above);
  const paths = [...above].filter((path) => !existing.has(path)).concat(...files.keys());

  const sourceAt = (path: string): string => join(AGENT_FILES, 'plugin', path);
  const fileAt = (path: string): string => join(job.directory, sourceAt(path));
  for (const [path, value] of files) {
    mkdirSync(raw(parentOf(fileAt(path))), { recursive: true, mode: 0o700 });
    writeFileSync(raw(fileAt(path)), JSON.stringify(value));
  }
  const [uid, gid] = job.controls.identity;
  if (uid !== undefined && gid !== undefined)
    await perform(paths.map((path) => ['chown', fileAt(path), uid, gid]));
  const stats = await statAll(paths.map(fileAt));
  return paths.flatMap((path): Change[] => {
    const after = stats.get(fileAt(path));
    return after ? [{ path, kind: 'added', after, source: sourceAt(path) }] : [];
  });
}
