// Rust's packages, from the [[package]] tables of Cargo.lock, and from what `cargo install` notes.
import * as v from 'valibot';
import type { Package, Source } from './compare.js';
import { packageListReader, parseToml } from './lists.js';
import { semver } from './order.js';

const LOCK_FILE = v.object({
  package: v.array(
    v.object({
      name: v.string(),
      version: v.string(),
      source: v.optional(v.string()),
      dependencies: v.optional(v.array(v.string()), []),
    }),
  ),
});
const INSTALLED = v.object({ v1: v.looseObject({}) });

/** The project's own crates have none. */
const sourceOf = (source: string | undefined): Source => ({
  location: source?.replace(/^(registry|sparse|path)\+/, '') ?? 'a local path',
  isUsual: source === undefined || /^(registry|sparse)\+/.test(source),
});

async function parseLock(text: string): Promise<Package[]> {
  const crates = v.parse(LOCK_FILE, await parseToml(text)).package;
  // A dependency is "NAME", or "NAME VERSION" where there are several.
  const direct = new Set(
    crates
      .flatMap(({ source, dependencies }) => (source === undefined ? dependencies : []))
      .map((dependency) => dependency.replace(/ .*/, '')),
  );
  return crates.map(({ name, version, source }) => ({
    name,
    version,
    source: sourceOf(source),
    isDirect: direct.has(name),
  }));
}

/** Each key is "NAME VERSION (SOURCE)". */
async function parseInstalled(text: string): Promise<Package[]> {
  return Object.keys(v.parse(INSTALLED, await parseToml(text)).v1).flatMap((key) => {
    const [, name, version, source] = /^(\S+) (\S+) \((.*)\)$/.exec(key) ?? [];
    return name && version ? [{ name, version, source: sourceOf(source) }] : [];
  });
}

export const cargo = packageListReader({
  name: 'Cargo',
  order: semver,
  paths: /\/Cargo\.lock$/,
  parse: parseLock,
});

export const cargoGlobal = packageListReader({
  name: 'global Cargo',
  order: semver,
  paths: /\/\.crates\.toml$/,
  parse: parseInstalled,
});
