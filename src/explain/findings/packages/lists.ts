// What the readers of lock files and other lists of packages share.
import { join } from 'node:path';
import { parentOf, withSlashes } from '../../../base/paths.js';
import type { Change } from '../../../tree/model.js';
import { INSTALLED_PACKAGES } from '../../impact/rules.js';
import type { Finding, FindingReader } from '../model.js';
import { comparePackages, type Ecosystem, type Package } from './compare.js';

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null;

export const fieldsOf = (value: unknown): Record<string, unknown> => (isObject(value) ? value : {});

export const textOrNone = (value: unknown): string | undefined =>
  typeof value === 'string' ? value : undefined;

export async function parseToml(text: string): Promise<Record<string, unknown>> {
  const { parse } = await import('smol-toml');
  return parse(text);
}

export interface PackageList extends Ecosystem {
  paths: RegExp;
  /** Throws on what it does not understand. */
  parse: (text: string) => Package[] | Promise<Package[]>;
  /** For a list that does not say what was asked for: the file that does, relative to its folder. */
  manifest?: {
    path: string;
    directTest: (text: string) => DirectTest | Promise<DirectTest>;
  };
}

type DirectTest = (name: string) => boolean;

async function packagesIn(
  { parse, manifest }: PackageList,
  text: string,
  readManifest: () => string,
): Promise<Package[]> {
  const packages = await parse(text);
  let isAsked: DirectTest | undefined;
  try {
    isAsked = await manifest?.directTest(readManifest());
  } catch {
    // It decides only the order of the list.
  }
  return packages.map((each) =>
    isAsked?.(each.alias ?? each.name) ? { ...each, isDirect: true } : each,
  );
}

export function packageListReader(list: PackageList): FindingReader {
  const manifestOf = ({ path }: Change): string => join(parentOf(path), list.manifest?.path ?? '');
  return {
    paths: list.paths,
    async read(changes, { versions }) {
      // A list that is deleted or moved removes no package.
      const lists = changes.filter(
        ({ kind, path, movedFrom }) =>
          (kind === 'added' || kind === 'modified') &&
          movedFrom === undefined &&
          !INSTALLED_PACKAGES.test(withSlashes(path)),
      );
      const manifestAt = await versions.at(list.manifest ? lists.map(manifestOf) : []);
      const findingsIn = async (change: Change): Promise<Finding[]> => {
        const manifest = manifestAt(manifestOf(change));
        const old = versions.before(change);
        const before = old === '' ? [] : await packagesIn(list, old, manifest.before);
        const after = await packagesIn(list, versions.after(change), manifest.after);
        return comparePackages(list, change.path, before, after);
      };
      const findings: Finding[] = [];
      // One damaged file does not silence the others.
      for (const change of lists) findings.push(...(await findingsIn(change).catch(() => [])));
      return findings;
    },
  };
}
