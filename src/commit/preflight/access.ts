// access(2), for paths of any length.
import { codeOf } from '../../base/errors.js';
import { withShortPath } from '../../base/fs/long-paths.js';
import { denial } from '../../base/platform/user.js';
import { decode } from '../../base/text/bytes.js';

/** Why this user may not use the path in that way (EACCES, EROFS...), or undefined if they may. */
export function denialAtAnyDepth(path: string, mode: number): string | undefined {
  try {
    return withShortPath(path, (short) =>
      denial(typeof short === 'string' ? short : decode(short), mode),
    );
  } catch (error) {
    return codeOf(error);
  }
}
