// Changes in a form that can be applied without whatif.
import type { Problem } from '../base/errors.js';
import { pairPaths } from '../changes/diff/pairs.js';
import type { Export, Request } from './export.js';
import { exportPatch } from './patch/index.js';
import { exportScript } from './script/index.js';
import { exportTar } from './tar/index.js';

const FORMATS = { patch: exportPatch, script: exportScript, tar: exportTar };

export type Format = keyof typeof FORMATS;

/** `stale` are the paths where the export would undo what has happened on the host since the run. */
export async function exportAs(
  format: Format,
  request: Omit<Request, 'pairs'>,
): Promise<Export & { stale: Problem[] }> {
  const pairs = await pairPaths(request.set, request.changes);
  const stale = pairs.flatMap(({ change, stale: reason }) =>
    reason === undefined ? [] : [{ path: change.path, reason }],
  );
  return { ...(await FORMATS[format]({ ...request, pairs })), stale };
}
