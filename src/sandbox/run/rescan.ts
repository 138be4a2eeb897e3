// Has a backend read the changes of a run that was cut off.
import { WhatifError } from '../../base/errors.js';
import { quotePath, shellWord } from '../../base/text/quote.js';
import type { RunSite, Scanned } from '../../backends/backend.js';
import { loadBackend } from '../../backends/choose.js';
import { DamagedFile } from '../../store/damage.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import type { StreamedSet } from '../../tree/stream.js';

/** What a backend writes about a run is not flushed, so a power cut can leave any of it empty. */
export async function rescan(
  stored: StoredSandbox,
  site: RunSite,
): Promise<Scanned<StreamedSet> | undefined> {
  const backend = await loadBackend(stored.state.backend);
  try {
    if (!stored.state.frozen) return await backend.rescan(site);
    const { rescanAround } = await import('./frozen.js');
    return await rescanAround(stored, site, (rest) => backend.rescan(rest));
  } catch (cause) {
    if (!(cause instanceof SyntaxError || cause instanceof DamagedFile)) throw cause;
    const sandbox = quotePath(shellWord(stored.directory));
    const message =
      stored.suspicion === 'power cut'
        ? `the machine went down during a run in ${sandbox}, and its changes cannot be read back`
        : `the record of the last run in ${sandbox} is damaged, so its changes cannot be read back`;
    throw new WhatifError('FAILED', message, {
      hint: `What is left of its new versions is in that directory. To remove it: whatif discard ${sandbox}`,
      cause,
    });
  }
}
