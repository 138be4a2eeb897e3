// `whatif completion`: prints the completion script for a shell.
import { visible } from '../../base/text/quote.js';
import type { Handler } from '../context.js';
import { usageError } from '../parse.js';
import { SHELLS } from '../subcommands.js';

const SCRIPTS: Record<(typeof SHELLS)[number], () => Promise<{ script: string }>> = {
  bash: () => import('../completion/bash.js'),
  zsh: () => import('../completion/zsh.js'),
  fish: () => import('../completion/fish.js'),
};

export const completion: Handler = async ({ operands: [word], console }) => {
  const shell = SHELLS.find((name) => name === word);
  if (!shell) {
    const rule = `"whatif completion" takes one of ${SHELLS.join(', ')}`;
    throw usageError('completion', word === undefined ? rule : `${rule}; not "${visible(word)}"`);
  }
  const { script } = await SCRIPTS[shell]();
  console.print([script]);
  return 0;
};
