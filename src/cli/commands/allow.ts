// `whatif allow`: lets the command that is running in a sandbox reach one more peer.
import { isPeer } from '../../base/access.js';
import { WhatifError } from '../../base/errors.js';
import { visible } from '../../base/text/quote.js';
import { parsePeer } from '../../sandbox/network/rules.js';
import type { Handler } from '../context.js';
import { usageError } from '../parse.js';

export const allow: Handler = async (context) => {
  const [reference, peer] = context.operands;
  if (reference === undefined || peer === undefined) {
    const missing = reference !== undefined && isPeer(reference) ? 'sandbox' : 'peer';
    throw usageError(
      'allow',
      `no ${missing} was given`,
      'It takes: whatif allow SANDBOX HOST:PORT',
    );
  }
  parsePeer(peer);
  if (await context.ownSandbox('to change')) {
    throw new WhatifError('REFUSED', 'a command cannot open its own sandbox', {
      hint: 'The user can run "whatif allow" in another terminal.',
    });
  }
  const sandbox = await context.sandbox();
  await sandbox.allow(peer);
  context.console.say(`The command can now reach ${visible(peer)}. What it does there is real.`);
  return 0;
};
