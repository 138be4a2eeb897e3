// What a manifest knows about one path.
import { sameShape, type Stat } from '../../../base/fs/stat.js';

/** Some files of one directory, in the form that they are stored in. */
export interface FileBundle {
  count: number;
  /** The space that they take. */
  bytes: number;
  /** The sums of their stamps on the host, and in the clone. */
  host: number;
  copied: number;
  /** Their rows, as JSON. */
  rows: string;
}

export interface ManifestEntry {
  /** The host's version. Undefined for what an earlier run of the sandbox added. */
  host?: Stat | undefined;
  /**
   * What the command is to see: the very object `host`, unless an earlier run changed the entry.
   * Undefined for what an earlier run deleted.
   */
  wanted?: Stat | undefined;
  /** What the copy came out as. Undefined until it is made, and if it could not be. */
  copied?: Stat | undefined;
  /** Set for the version of an earlier run: where its content is. A directory has none: ''. */
  source?: string | undefined;
  /**
   * The host file whose inode this has, if an earlier run linked to it or changed its attributes.
   */
  linkTo?: string | undefined;
  /** The host's version may change without a new ctime, so a later run must not reuse the copy. */
  isRacy?: boolean;
  children?: Map<string, ManifestEntry> | undefined;
  /** Further children, which have not been parsed: see bundle.ts. */
  bundle?: FileBundle | undefined;
}

/** Whether the command is to see the entry just as the host has it. */
export const isHostVersion = ({ host, wanted, linkTo }: ManifestEntry): boolean =>
  wanted === host && linkTo === undefined;

/** Not so if whatif wrote a run's path into the copy, or the original changed while it was made. */
export const isTrueCopy = (copy: Stat, original: Stat): boolean =>
  sameShape(copy, original) && copy.mtime === original.mtime;
