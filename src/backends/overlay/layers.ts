// Tells which upper layer holds the changes at a path, and which layers to keep in memory.
import { WhatifError } from '../../base/errors.js';
import { nearestKey, parentOf, tailOf } from '../../base/paths.js';
import { quotePath } from '../../base/text/quote.js';
import type { StreamedSet } from '../../tree/stream.js';
import { hasLayer, layerName, type Part } from './parts.js';

export interface LayerRecord {
  /** The layer's root: the host path that it lies over. */
  path: string;
  /** The name of its directory. */
  name: string;
  /** See OverlayPart. */
  isSplit: boolean;
}

/** Where the changes at a path are kept. */
export interface LayerPlace {
  root: string;
  /** From the directory that holds the layer. */
  relativePath: string;
}

export class Layers {
  readonly records: LayerRecord[] = [];
  /** The layer's name for every part's path; undefined where nothing can be changed. */
  readonly #names = new Map<string, string | undefined>();

  constructor(parts: readonly Part[]) {
    for (const [index, part] of parts.entries()) {
      const name = hasLayer(part) ? layerName(index) : undefined;
      this.#names.set(part.path, name);
      if (name === undefined) continue;
      this.records.push({
        path: part.path,
        name,
        isSplit: part.kind === 'overlay' && part.isSplit,
      });
    }
  }

  roots(): string[] {
    return this.records.map(({ path }) => path);
  }

  /** Whether a part is mounted at this path, with a layer or without. */
  isRoot(path: string): boolean {
    return this.#names.has(path);
  }

  /** The path of the part that this one lies in. */
  rootOf(path: string): string {
    return nearestKey(path, this.#names) ?? '/';
  }

  /** Undefined if the path is in no layer. */
  placeOf(path: string): LayerPlace | undefined {
    const root = this.rootOf(path);
    const name = this.#names.get(root);
    if (name === undefined) return undefined;
    return { root, relativePath: root === path ? name : `${name}/${tailOf(path, root)}` };
  }
}

/**
 * With more layers, making and removing their directories on a disk would take most of the start.
 */
const MOST_LAYERS_ON_DISK = 32;

/** The roots of the layers to keep in memory: among many, those that hold no `likely` path. */
export function unlikelyLayers(layers: Layers, likely: () => Iterable<string>): Set<string> {
  if (layers.records.length <= MOST_LAYERS_ON_DISK) return new Set();
  const unlikely = new Set(layers.roots());
  for (const path of likely()) unlikely.delete(layers.rootOf(path));
  // A split mount's layer is scanned together with that of the stand-in that it is in.
  for (const { path } of layers.records.filter(({ isSplit }) => isSplit)) {
    unlikely.delete(path);
    unlikely.delete(parentOf(path));
  }
  return unlikely;
}

export interface LayerTarget {
  layers: Layers;
  /** The directory that holds the layer with this root, as we can reach it. */
  directoryOf: (root: string) => string;
  /** The prefix of overlayfs's own attributes. */
  marks: string;
  earlier: StreamedSet;
  /** Whether the new versions of earlier runs are on the layers' filesystem. */
  canLink: boolean;
}

/** Where a path of the sandbox lies in its layer. */
export function placeInLayer(target: LayerTarget, path: string): string {
  const place = target.layers.placeOf(path);
  if (place) return `${target.directoryOf(place.root)}/${place.relativePath}`;
  throw new WhatifError(
    'NO_SANDBOX',
    `an earlier run changed ${quotePath(path)}, which cannot be changed now`,
    { hint: 'Its filesystem is gone or read-only. Commit or discard that change first.' },
  );
}
