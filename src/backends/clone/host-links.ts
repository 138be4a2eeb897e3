// A host link is a symlink in a clone that stands for an entry which was left out, and leads to the
// host's. The manifest has that symlink as the host's version too, under the real entry's stamp. So
// it is made, kept and reused like any copy, and only the scan has to know that it is none.
import type { Stat } from '../../base/fs/stat.js';
import { ancestorsOf } from '../../base/paths.js';
import { isWindows } from '../../base/platform/index.js';
import { gid, uid } from '../../base/platform/user.js';
import { encode } from '../../base/text/bytes.js';
import type { CloneManifest } from './manifest.js';

/** A target that begins so tells a host link from the user's own symlinks: native/common/resolve.c. */
const MARK = isWindows ? '' : '/.';

export const targetOnHost = (path: string): string => MARK + path;

export const hasMark = (target: string): boolean => !isWindows && target.startsWith(`${MARK}/`);

/** No entry that exists has no names. */
export const isHostLink = (stat: Stat | undefined): boolean =>
  stat?.type === 'symlink' && stat.links === 0;

export function asHostLink(real: Stat, target: string): Stat {
  const { mtime, mtimeNs, ctime, ctimeNs, ino, dev } = real;
  const link = { type: 'symlink', mode: 0o777, uid, gid, size: encode(target).length } as const;
  return { ...link, mtime, mtimeNs, ctime, ctimeNs, ino, dev, links: 0, target };
}

export const hostLinksIn = ({ host }: Pick<CloneManifest, 'host'>): string[] =>
  host.filter(({ stat }) => isHostLink(stat)).map(({ path }) => path);

/** The host link that a host path is, or lies behind. */
export function hostLinkAbove({ host }: CloneManifest, path: string): string | undefined {
  return [path, ...ancestorsOf(path)].find((each) => isHostLink(host.at(each)?.stat));
}
