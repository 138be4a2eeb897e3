// Gives ~ its meaning in a configured value, which no shell has seen.
import { withSlashes } from '../base/paths.js';
import { type OptionName, optionNamed } from '../sandbox/options/all.js';
import { homeDirectory } from '../base/platform/user.js';

const LEADING_TILDE = /^~(?=$|[/\\])/;
/** By what --help calls their values. */
const PATH_LABELS = ['PATH', 'FILE', 'DIR', 'PATH|VARIABLE', 'PATH|HOST:PORT'];

/** A glob that matches just this path. */
export const asGlob = (path: string): string => withSlashes(path).replace(/[*?[\\]/g, '\\$&');

/** `home` is that of the user whose configuration this is. */
export function expandHome(name: OptionName, text: string, home: string): string {
  const { value: label = '' } = optionNamed(name);
  if (PATH_LABELS.includes(label)) return text.replace(LEADING_TILDE, () => home);
  // A glob takes ~/ for whatif's own home by itself.
  if (label !== 'GLOB' || home === homeDirectory()) return text;
  return text.replace(/^(!?)~(?=\/)/, (_, negation: string) => negation + asGlob(home));
}
