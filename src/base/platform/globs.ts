// Globs as a user of this system types them.
import { isWindows } from './index.js';

/**
 * Windows finds config\secret.txt under CONFIG\Secret.txt, so a rule about one is about the other.
 */
export const globsIgnoreCase: boolean = isWindows;

/**
 * In .gitignore's syntax. On Windows a backslash separates directories, and "[[]" stands for "[".
 */
export const withForwardSlashes = (glob: string): string =>
  isWindows ? glob.replaceAll('\\', '/') : glob;
