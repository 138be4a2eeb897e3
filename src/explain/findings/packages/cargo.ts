// Rust's packages, from the [[package]] tables of Cargo.lock.
import { type Package, packageListReader } from './compare.js';

function parse(text: string): Package[] {
  const tables = text.split(/^\[\[package\]\]\r?$/m).slice(1);
  if (tables.length === 0 || /^<{7}/m.test(text))
    throw new Error('an unknown or unmerged lock file');
  return tables.map((table) => {
    const name = /^name = "(.+)"/m.exec(table)?.[1];
    const version = /^version = "(.+)"/m.exec(table)?.[1];
    if (name === undefined || version === undefined) throw new Error('an incomplete package');
    return { name, version };
  });
}

export const cargo = packageListReader('Cargo', /\/Cargo\.lock$/, parse);
