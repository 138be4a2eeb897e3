import { visible } from '../../text/quote.js';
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
  if (!shell)
    throw usageError(
      'completion',
      `"whatif completion" takes one of ${SHELLS.join(', ')}${word === undefined ? '' : `; not "${visible(word)}"`}`,
    );
  console.print([(await SCRIPTS[shell]()).script]);
  return 0;
};
