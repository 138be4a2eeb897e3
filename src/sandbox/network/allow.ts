// `whatif allow`, in the whatif that runs the sandbox.
import type { Controls } from '../../backends/backend.js';
import { WhatifError } from '../../base/errors.js';
import { shellWord } from '../../base/text/quote.js';
import { parsePeer } from './rules.js';

/** From now on, and until the run ends, the peer is as one of --share. */
export async function allowPeer(controls: Controls, peer: string): Promise<void> {
  parsePeer(peer);
  const { gateway, noNetwork, openPorts } = controls;
  if (gateway) return gateway.allow(peer);
  if (noNetwork) {
    throw new WhatifError('REFUSED', 'that sandbox has no network, and keeps that limit', {
      hint: `Use a new sandbox, with --allow-host ${shellWord(peer)} in place of --no-network.`,
    });
  }
  if (openPorts) {
    throw new WhatifError('REFUSED', "macOS cannot change a running command's fence", {
      hint: `End the command, and run it again with --share ${shellWord(peer)}.`,
    });
  }
  controls.peers = [...controls.peers, peer];
}
