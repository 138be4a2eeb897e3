// Exports changes in a form that can be applied without whatif: a patch, a script or a tar layer.
import { pairsWithConflicts } from '../explain/diff/pairs.js';
import type { Export, ExportRequest, Hazard } from './export.js';
import { conflictsIn, halfMovesIn } from './hazards.js';
import { exportPatch } from './patch/index.js';
import { type ModeLimit, modeLimitOf } from './destination.js';
import { exportScript } from './script/index.js';
import { exportTar } from './tar/index.js';

const FORMATS = { patch: exportPatch, script: exportScript, tar: exportTar };
const WRITE_BYTES = 1 << 16;

export type Format = keyof typeof FORMATS;

export interface ExportResult extends Pick<Export, 'omissions' | 'warnings' | 'chunks'> {
  /** Reasons not to write it unasked. */
  hazards: Hazard[];
  modeLimit: ModeLimit;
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
  const pairs = await pairsWithConflicts(request.set, request.changes);
  const made = await FORMATS[format]({ ...request, pairs });
  const { carried, omissions, warnings } = made;
  const hazards = [
    await conflictsIn(request, carried),
    await halfMovesIn(pairs, carried, request),
    ...(made.hazards ?? []),
  ];
  return {
    omissions,
    warnings,
    hazards: hazards.filter(({ problems }) => problems.length > 0),
    modeLimit: await modeLimitOf(carried),
    chunks: coalesce(made.chunks),
  };
}
