// The manifest is all that a scan needs to know about a run. It is stored as overlay.json in the
// run's directory, for a scan after whatif was killed.
import { join } from 'node:path';
import { WhatifError } from '../../base/errors.js';
import type { StandInStats } from '../../tree/stand-in.js';
import { readJson, writeJson } from '../../base/fs/json.js';
import { quotePath } from '../../base/text/quote.js';
import type { RunSite } from '../backend.js';
import type { LayerRecord } from './layers.js';
import type { OriginalsRecord } from './originals.js';
import type { Privilege } from './privilege.js';

/** An entry that whatif put into a layer before the run. */
export interface PrefilledEntry extends StandInStats {
  path: string;
  /** It is the host's version, and no change unless the command makes it one. */
  passive: boolean;
}

/** A directory in a layer that is closed to its owner. */
export interface ClosedDirectory {
  /** Relative to the sandbox's directory. */
  source: string;
  mode: number;
}

export interface OverlayManifest {
  privilege: Privilege;
  layers: LayerRecord[];
  prefilled: PrefilledEntry[];
  /** The stand-ins from during the run that cannot have a mark: see stand-in-marks.ts. */
  unmarked?: StandInStats[];
  originals?: OriginalsRecord;
  /** Directories of the layers that stand for renamed ones: see renamed-trees.ts. Never stored. */
  redirects?: [place: string, from: string][];
  /** As `Init` has them. */
  unflagged?: string[];
  /** Paths that are not the scan's business. */
  excluded: string[];
  notes: string[];
  /** Those that a scan has opened since, parents first: see unlock.ts. */
  opened?: ClosedDirectory[];
}

/** In the file, `prefilled` is spelt "planted", and `isSplit` is spelt "seam". */
interface StoredManifest extends Omit<OverlayManifest, 'layers' | 'prefilled'> {
  layers: { path: string; name: string; seam: boolean }[];
  planted: PrefilledEntry[];
}

const fileOf = ({ directory, run }: RunSite): string => join(directory, run, 'overlay.json');

function isStoredManifest(value: unknown): value is StoredManifest {
  if (typeof value !== 'object' || value === null) return false;
  const fields = new Map<string, unknown>(Object.entries(value));
  const privilege = fields.get('privilege');
  return (
    (privilege === 'root' || privilege === 'user') &&
    ['layers', 'planted', 'excluded', 'notes'].every((key) => Array.isArray(fields.get(key)))
  );
}

export function writeManifest(
  site: RunSite,
  { layers, prefilled, ...rest }: OverlayManifest,
): void {
  const stored: StoredManifest = {
    ...rest,
    layers: layers.map(({ path, name, isSplit }) => ({ path, name, seam: isSplit })),
    planted: prefilled,
    // Init's further reports would be lost with us.
    originals: rest.originals && { ...rest.originals, sees: 'nothing' },
  };
  // Earlier changes move into this run's layers. Only this file leads to them after a power cut.
  const isDurable = site.earlier.changes.length > 0;
  writeJson(fileOf(site), stored, isDurable);
}

/** Undefined if the run had no layers in the store. */
export function readManifest(site: RunSite): OverlayManifest | undefined {
  const stored = readJson(fileOf(site));
  if (stored === undefined) return undefined;
  if (!isStoredManifest(stored)) {
    const hint = 'The run cannot be read back. Discard the sandbox.';
    throw new WhatifError('FAILED', `${quotePath(fileOf(site))} is damaged`, { hint });
  }
  const { layers, planted, ...rest } = stored;
  return {
    ...rest,
    layers: layers.map(({ path, name, seam }) => ({ path, name, isSplit: seam })),
    prefilled: planted,
  };
}
