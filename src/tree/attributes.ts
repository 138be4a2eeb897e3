// Modes and extended attributes, as a diff or an export gives them.
import type { Stat } from '../base/fs/stat.js';

/** What the usual umasks leave. */
const USUAL_MODES = [0o644, 0o664, 0o755, 0o775];
export const EXECUTE_BITS = 0o111;

export const hasUsualMode = ({ type, mode }: Stat): boolean =>
  type === 'symlink' || USUAL_MODES.includes(mode);

export const octalMode = (mode: number): string => mode.toString(8).padStart(3, '0');

/** Sorted, and without the label that SELinux gives every file. */
export const xattrNames = ({ xattrs = {} }: Stat): string[] =>
  Object.keys(xattrs)
    .filter((name) => name !== 'security.selinux')
    .sort();
