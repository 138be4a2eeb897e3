// Exports changes in a form that can be applied without whatif: a patch, a script or a tar layer.
import type { Problem } from '../base/errors.js';
import { pairPathsWithConflicts } from '../explain/diff/pairs.js';
import type { Export, ExportRequest } from './export.js';
import { exportPatch } from './patch/index.js';
import { exportScript } from './script/index.js';
import { exportTar } from './tar/index.js';

const FORMATS = { patch: exportPatch, script: exportScript, tar: exportTar };
const WRITE_BYTES = 1 << 16;

export type Format = keyof typeof FORMATS;

export interface ExportResult extends Export {
  /** The paths where the export would undo what has happened on the host since the run. */
  stale: Problem[];
}

/** Joins small chunks, each of which would cost a write. It never splits one. */
async function* coalesce(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let pending: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    pending.push(chunk);
    size += chunk.length;
    if (size < WRITE_BYTES) continue;
    yield pending.length === 1 ? chunk : Buffer.concat(pending);
    pending = [];
    size = 0;
  }
  if (size > 0) yield Buffer.concat(pending);
}

export async function exportAs(
  format: Format,
  request: Omit<ExportRequest, 'pairs'>,
): Promise<ExportResult> {
  const pairs = await pairPathsWithConflicts(request.set, request.changes);
  const stale: Problem[] = [];
  for (const { change, conflict } of pairs) {
    if (conflict !== undefined) stale.push({ path: change.path, reason: conflict });
  }
  const { omissions, warnings, chunks } = await FORMATS[format]({ ...request, pairs });
  return { omissions, warnings, stale, chunks: coalesce(chunks) };
}
