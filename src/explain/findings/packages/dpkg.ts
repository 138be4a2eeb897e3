// Debian's packages, from dpkg's status file: a paragraph of fields for each.
import type { Package } from './compare.js';
import { packageListReader } from './lists.js';
import { debian } from './order.js';

const paragraphsOf = (text: string): string[] => text.trim().split(/\r?\n(?:\r?\n)+/);

const field = (paragraph: string, name: string): string | undefined =>
  new RegExp(`^${name}: (.*\\S)`, 'm').exec(paragraph)?.[1];

function parse(text: string): Package[] {
  const paragraphs = paragraphsOf(text);
  const own = paragraphs.find((paragraph) => field(paragraph, 'Package') === 'dpkg');
  const native = own && field(own, 'Architecture');
  return paragraphs.flatMap((paragraph) => {
    const name = field(paragraph, 'Package');
    const state = field(paragraph, 'Status')?.split(' ')[2];
    const version = field(paragraph, 'Version');
    if (name === undefined || state === undefined) throw new Error('not a status file');
    if (version === undefined || state === 'not-installed' || state === 'config-files') return [];
    const architecture = field(paragraph, 'Architecture') ?? 'all';
    const isForeign = native && architecture !== native && architecture !== 'all';
    return [{ name: isForeign ? `${name}:${architecture}` : name, version }];
  });
}

/** apt notes those that it has installed only for the sake of others. */
function directTest(text: string): (name: string) => boolean {
  const automatic = new Set(
    paragraphsOf(text)
      .filter((paragraph) => field(paragraph, 'Auto-Installed') === '1')
      .flatMap((paragraph) => {
        const name = field(paragraph, 'Package');
        return [name, `${name}:${field(paragraph, 'Architecture')}`];
      }),
  );
  return (name) => !automatic.has(name);
}

export const dpkg = packageListReader({
  name: 'Debian',
  order: debian,
  paths: /\/var\/lib\/dpkg\/status$/,
  parse,
  manifest: { path: '../apt/extended_states', directTest },
});
