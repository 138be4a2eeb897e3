// Which layer holds the changes at a path.
import { nearestKey, parentOf, tailOf } from '../../base/paths.js';
import { hasLayer, layerName, type Part } from './layout.js';

export interface LayerRecord {
  path: string;
  name: string;
  /** It is mounted on what is a plain directory of the host, in a stand-in. */
  seam: boolean;
}

export class Layers {
  readonly records: LayerRecord[] = [];
  /** For every part; undefined where nothing can be changed. */
  readonly #names = new Map<string, string | undefined>();

  constructor(parts: readonly Part[]) {
    parts.forEach((part, index) => {
      this.#names.set(part.path, hasLayer(part) ? layerName(index) : undefined);
      if (hasLayer(part))
        this.records.push({
          path: part.path,
          name: layerName(index),
          seam: part.kind === 'overlay' && part.seam,
        });
    });
  }

  roots(): string[] {
    return this.records.map(({ path }) => path);
  }

  isRoot(path: string): boolean {
    return this.#names.has(path);
  }

  rootOf(path: string): string | undefined {
    return nearestKey(path, this.#names);
  }

  /** Relative to where its layer is kept. Undefined if the path is in no layer. */
  placeOf(path: string): string | undefined {
    const root = this.rootOf(path) ?? '';
    const name = this.#names.get(root);
    return name === undefined || root === path ? name : `${name}/${tailOf(path, root)}`;
  }
}

/** With more layers than this, making and removing their directories on a disk would take most of the start. */
const CROWD = 32;

/** The roots of the layers to keep in memory: in a crowd, those that hold none of the `likely` paths. */
export function unlikelyLayers(layers: Layers, likely: () => Iterable<string>): Set<string> {
  if (layers.records.length <= CROWD) return new Set();
  const unlikely = new Set(layers.roots());
  for (const path of likely()) unlikely.delete(layers.rootOf(path) ?? '');
  // A seam is read together with the stand-in that it is in.
  for (const { path, seam } of layers.records)
    if (seam) [path, parentOf(path)].forEach((root) => unlikely.delete(root));
  return unlikely;
}
