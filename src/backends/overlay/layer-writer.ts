// Gives the file operations that write one entry into a layer, in the form that overlayfs reads.
import { WhatifError } from '../../base/errors.js';
import { rebase } from '../../base/paths.js';
import { copier } from '../../tree/copies.js';
import {
  type ChangeSet,
  hasHostSource,
  originOf,
  sourceOf,
  type WithAfter,
} from '../../tree/model.js';
import {
  type Action,
  type Operation,
  optional,
  SAME_ID,
  setAllAttributes,
  setAttributes,
  setMtime,
} from '../../base/fs/operations.js';
import { isDirectory, openMode, type Stat } from '../../base/fs/stat.js';
import { gid, uid } from '../../base/platform/user.js';
import { encode } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import type { Layers } from './layers.js';
import type { Replay } from './replay.js';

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

export class LayerWriter {
  readonly #copyOrLink = copier();

  constructor(
    private readonly target: LayerTarget,
    private readonly replay: Replay,
  ) {}

  placeOf(path: string): string {
    return placeInLayer(this.target, path);
  }

  /** Copies `from` to a path of the sandbox. Hard links within one layer stay hard links. */
  copy(from: string, path: string, stat: Stat): Action {
    return this.#copyOrLink(from, this.placeOf(path), stat, this.target.layers.rootOf(path));
  }

  replayChange(change: WithAfter): Operation[] {
    return isDirectory(change.after) ? this.#replayDirectory(change) : this.#replayFile(change);
  }

  /** The directory stays open to its owner, to be filled. */
  #replayDirectory(change: WithAfter): Operation[] {
    const { path, after } = change;
    const place = this.placeOf(path);
    const asFarAsAllowed: Action[] = [
      // These are inherited from the parent.
      ['removexattr', place, 'system.posix_acl_access'],
      ['removexattr', place, 'system.posix_acl_default'],
      // By itself too, since the user may be allowed the group and not the owner.
      ['chown', place, SAME_ID, after.gid],
      ...setAllAttributes(place, { ...after, mode: openMode(after) }),
    ];
    const operations: Operation[] = [['mkdir', place], ...asFarAsAllowed.map(optional)];
    if (this.replay.opaque.has(path)) operations.push(this.#mark(place, 'opaque', 'y'));
    if (change.kind === 'renamed') {
      const originInLayer = rebase(originOf(change), this.target.layers.rootOf(path), '/');
      operations.push(this.#mark(place, 'redirect', originInLayer));
    }
    return operations;
  }

  #replayFile(change: WithAfter): Operation[] {
    const { path, after } = change;
    const place = this.placeOf(path);
    const from = sourceOf(this.target.earlier, change);
    if (change.source === undefined || hasHostSource(change)) {
      // The content is the host's, and the metadata the change's.
      const attributes = setAttributes(place, { ...after, uid, gid, xattrs: {} }, after);
      return [this.copy(from, path, after), ...attributes.map(optional), setMtime(place, after)];
    }
    if (!this.target.canLink) return [this.copy(from, path, after)];
    const operations: Operation[] = [['link', from, place]];
    // The marks of the earlier overlay would mislead this one.
    if (change.marks) operations.push(['unmark', place, change.marks]);
    return operations;
  }

  #mark(place: string, name: string, value: string): Action {
    return ['setxattr', place, this.target.marks + name, encode(value).toString('hex')];
  }
}
