// Debian's packages, from dpkg's status file: a paragraph of fields for each.
import { type Package, packageListReader } from './compare.js';

function parse(text: string): Package[] {
  return text
    .trim()
    .split(/\n\n+/)
    .flatMap((paragraph) => {
      const name = /^Package: (\S+)/m.exec(paragraph)?.[1];
      const state = /^Status: \S+ \S+ (\S+)/m.exec(paragraph)?.[1];
      const version = /^Version: (\S+)/m.exec(paragraph)?.[1];
      if (name === undefined || state === undefined) throw new Error('not a status file');
      if (version === undefined || state === 'not-installed' || state === 'config-files') return [];
      return [{ name, version }];
    });
}

export const dpkg = packageListReader('Debian', /\/var\/lib\/dpkg\/status$/, parse);
