// Resolves an overlap in the user's editor, or in git's merge.tool.
import { readFileSync, writeFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { gitEnvironment, runGit } from '../../git/run.js';
import { visible } from '../../base/text/quote.js';
import { runAtTerminal, runEditor, type SignalSource } from '../editor.js';
import { withScratchDirectory } from '../../base/fs/scratch.js';

export interface Overlap {
  path: string;
  /** With conflict markers. */
  content: Buffer;
  inputs: { base: Buffer; ours: Buffer; theirs: Buffer };
}

export interface MergeTool {
  name: string;
  /** The user's settings for it, as arguments for git. */
  settings: string[];
}

/** From git's configuration on the host. Undefined if there is none, or no git. */
export async function findMergeTool(project: string): Promise<MergeTool | undefined> {
  const words = [
    '-C',
    project,
    'config',
    '-z',
    '--get-regexp',
    String.raw`^(merge\.tool$|mergetool\.)`,
  ];
  // git also fails when no setting matches.
  const settings = (await runGit(words).catch(() => '')).split('\0').filter(Boolean);
  const name = settings.findLast((setting) => setting.startsWith('merge.tool\n'))?.split('\n')[1];
  if (!name) return undefined;
  return { name, settings: settings.flatMap((setting) => ['-c', setting.replace('\n', '=')]) };
}

/** The extension tells an editor the language. The rest of a name could mean something to git. */
function scratchName(path: string): string {
  const extension = extname(path);
  return /^\.\w{1,10}$/.test(extension) ? `merge${extension}` : 'merge';
}

/** `git mergetool` knows how to call each tool, and wants an index with the three versions. */
async function runMergeTool(
  tool: MergeTool,
  directory: string,
  name: string,
  { inputs }: Overlap,
  signals: SignalSource,
): Promise<void> {
  const git = ['-C', directory, '-c', 'core.autocrlf=false'];
  await runGit([...git, 'init', '--quiet', '--template=']);
  let index = '';
  for (const [stage, input] of [inputs.base, inputs.ours, inputs.theirs].entries()) {
    const id = await runGit([...git, 'hash-object', '-w', '--stdin'], { input });
    index += `100644 ${id.trim()} ${stage + 1}\t${name}\n`;
  }
  await runGit([...git, 'update-index', '--index-info'], { input: index });
  const words = [...git, ...tool.settings, 'mergetool', '--no-prompt', name];
  const status = await runAtTerminal('git', words, signals, {
    env: gitEnvironment(),
    extendEnv: false,
  });
  if (status !== 0) throw new Error(`the merge tool "${visible(tool.name)}" did not resolve it`);
}

/** Gives what the user made of it, in the editor if there is no `tool`. Throws if that fails. */
export function resolveOverlap(
  overlap: Overlap,
  tool: MergeTool | undefined,
  signals: SignalSource,
): Promise<Buffer> {
  return withScratchDirectory(async (directory) => {
    const name = scratchName(overlap.path);
    const file = join(directory, name);
    writeFileSync(file, overlap.content);
    if (tool) await runMergeTool(tool, directory, name, overlap, signals);
    else await runEditor(file, signals);
    return readFileSync(file);
  });
}
