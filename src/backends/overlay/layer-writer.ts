// Tells where a path of the sandbox is written in its layer.
import { WhatifError } from '../../base/errors.js';
import { quotePath } from '../../base/text/quote.js';
import type { ChangeSet } from '../../tree/model.js';
import type { Layers } from './layers.js';

export interface LayerTarget {
  layers: Layers;
  /** The directory that holds the layer with this root, as we can reach it. */
  directoryOf: (root: string) => string;
  /** The prefix of overlayfs's own attributes. */
  marks: string;
  earlier: ChangeSet;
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
