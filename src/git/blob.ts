// The id that git gives a file's content: a hash of "blob SIZE", a NUL, and the bytes.
import crypto, { type Hash } from 'node:crypto';

export type GitHash = 'sha1' | 'sha256';

export const hashOfId = (id: string): GitHash => (id.length === 64 ? 'sha256' : 'sha1');

const SMALL_BLOB_BYTES = 1 << 16;

const blobPrefix = (size: number): string => `blob ${size}\0`;

/** Feed it the content to get the id. */
export const blobHash = (size: number, algorithm: GitHash = 'sha1'): Hash =>
  crypto.createHash(algorithm).update(blobPrefix(size));

export function blobId(bytes: Buffer, algorithm: GitHash = 'sha1'): string {
  // For a small file, a Hash object costs more than the hashing. Node has `hash` from 20.12 on.
  if (bytes.length <= SMALL_BLOB_BYTES && typeof crypto.hash === 'function')
    return crypto.hash(algorithm, Buffer.concat([Buffer.from(blobPrefix(bytes.length)), bytes]));
  return blobHash(bytes.length, algorithm).update(bytes).digest('hex');
}
