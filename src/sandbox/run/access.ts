// Works out what --hide-secrets, --allow-host and --persist mean for one run. Their code is loaded
// only if they are asked for.
import { type AccessRecord, type Connection, type Gateway, isPeer } from '../../base/access.js';
import { canonical, isWithin } from '../../base/paths.js';
import type { LimitedNetwork } from '../network/index.js';
import { withHome } from '../../base/platform/user.js';
import type { SandboxState } from '../../store/state.js';
import { quotePath } from '../../base/text/quote.js';
import { joinConnections } from '../connections.js';
import type { RunOptions } from '../options/given.js';
import type { Hidden } from '../secrets/index.js';

export interface RunAccess extends Hidden {
  /** The secrets, the paths of --hide, and those of earlier runs. */
  hidden: string[];
  /** The places that --persist names. */
  persisted: string[];
  gateway: Gateway | undefined;
  /** The values of --share that are HOST:PORT. */
  peers: string[];
  /** What the sandbox is to store. It has the gateway's connections so far, and those given. */
  record: (connections?: readonly Connection[]) => AccessRecord | undefined;
}

async function allowHosts(
  { noNetwork, notice }: RunOptions,
  hosts: readonly string[],
  shared: readonly string[],
  environment: readonly string[],
): Promise<LimitedNetwork | undefined> {
  const { limitNetwork } = await import('../network/index.js');
  return limitNetwork({ hosts, shared, environment, noNetwork, notice });
}

/** Throws on a bad value. */
async function sharedPeers({ share = [], noNetwork, notice }: RunOptions): Promise<string[]> {
  const peers = share.filter(isPeer);
  if (peers.length === 0) return peers;
  const { parseRule } = await import('../network/rules.js');
  for (const peer of peers) parseRule(peer, '--share');
  if (noNetwork) notice?.('--no-network holds, so the peers of --share cannot be reached');
  return peers;
}

/**
 * A sandbox keeps the hidden paths of its earlier runs. Only what one of those revealed can be
 * revealed again, after a run that went without it.
 */
function sortEarlierHidden(
  { reveal = [], cwd, notice }: RunOptions,
  before: Readonly<SandboxState>,
): { stillHidden: string[]; everRevealed: string[] } {
  const everRevealed = new Set(before.access?.everRevealed);
  let stillHidden = before.hidden;
  for (const path of reveal.map((each) => canonical(withHome(each), cwd))) {
    if (everRevealed.has(path))
      stillHidden = stillHidden.filter((other) => !isWithin(canonical(other), path));
    if (stillHidden.some((other) => isWithin(path, other)))
      notice?.(`${quotePath(path)} stays hidden, since an earlier run in this sandbox hid it`);
    else if (!stillHidden.some((other) => isWithin(other, path))) everRevealed.add(path);
  }
  return { stillHidden, everRevealed: [...everRevealed] };
}

/** Says so if one is hidden, since what the command writes there is dropped. */
async function persistedPlaces(
  { persist, aside, cwd, notice }: RunOptions,
  hidden: readonly string[],
): Promise<string[]> {
  if (!persist || aside) return [];
  const { placeOfGlob } = await import('../../tree/globs.js');
  const places = persist
    .filter((glob) => !glob.startsWith('!'))
    .map((glob) => placeOfGlob(glob, cwd));
  for (const path of new Set(hidden.map((each) => canonical(each, cwd)))) {
    if (places.some((place) => isWithin(place, path)))
      notice?.(`${quotePath(path)} is hidden, so --persist keeps nothing there`);
  }
  return places;
}

/** `own` are whatif's directories, and `before` is what the sandbox's earlier runs stored. */
export async function accessFor(
  options: RunOptions,
  own: readonly string[],
  before: Readonly<SandboxState>,
): Promise<RunAccess> {
  const { hideSecrets, reveal, allowHost } = options;
  const { stillHidden, everRevealed } = sortEarlierHidden(options, before);
  const limits = { hideSecrets, reveal, allowHost, everRevealed };
  const visibility = limits.hideSecrets
    ? await (await import('../secrets/index.js')).hideSecrets(options, limits.reveal ?? [], own)
    : { secrets: [], environment: options.environment, notesOnFailure: [] };
  const hidden = [...stillHidden, ...(options.hide ?? []), ...visibility.secrets];
  const persisted = await persistedPlaces(options, hidden);
  const peers = await sharedPeers(options);
  const network =
    limits.allowHost &&
    (await allowHosts(options, limits.allowHost, peers, visibility.environment));

  const record = (given: readonly Connection[] = []): AccessRecord | undefined => {
    const later = [...(network?.gateway.connections ?? []), ...given];
    const connections = joinConnections(before.access?.connections ?? [], later);
    const isEmpty = !limits.hideSecrets && !limits.allowHost && connections.length === 0;
    return isEmpty ? undefined : { ...limits, connections };
  };
  return { ...visibility, gateway: undefined, ...network, hidden, peers, persisted, record };
}
