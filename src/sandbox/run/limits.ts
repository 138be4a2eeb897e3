// What a sandbox remembers of its runs' limits, so that a later run without the options has them
// too. What opens a sandbox, --share and --reveal, is given anew. access.ts has the hidden paths.
import type { SandboxState } from '../../store/state.js';
import type { RunOptions } from '../options/given.js';

const ANY_HOST = '*';

/** Hosts that are named anew replace the earlier ones. A "*", which only records, does not. */
function allowedHosts(
  { allowHost: given, notice }: RunOptions,
  { access, lasting }: Readonly<SandboxState>,
): RunOptions['allowHost'] {
  const earlier = access?.allowHost;
  if (!given || !earlier) return given ?? earlier;
  if (!lasting || !given.includes(ANY_HOST) || earlier.includes(ANY_HOST)) return given;
  notice?.(`--allow-host '*' does not lift the limit of an earlier run in this sandbox`);
  const named = given.filter((host) => host !== ANY_HOST);
  return named.length > 0 ? named : earlier;
}

/** The options of a run, with the limits of the sandbox's earlier ones. */
export function withLimits(options: RunOptions, state: Readonly<SandboxState>): RunOptions {
  // The library can say `false`, which lifts a limit only in a sandbox that has no name.
  const holds = (given: boolean | undefined, earlier: boolean | undefined): boolean | undefined =>
    state.lasting && earlier ? true : (given ?? earlier);
  return {
    ...options,
    noNetwork: holds(options.noNetwork, state.noNetwork),
    hideSecrets: holds(options.hideSecrets, state.access?.hideSecrets),
    // The sandbox's changes rest on the frozen project.
    frozen: state.frozen ?? options.frozen,
    freezesIfPossible: options.freezesIfPossible ?? !options.frozen,
    allowHost: allowedHosts(options, state),
    // The review's shell sees what the run that it looks at saw.
    reveal: options.reveal ?? (options.aside ? state.access?.reveal : undefined),
  };
}

/** What the state keeps of them, besides `access` and `hidden`. */
export function limitsToStore(
  { noNetwork, profile }: RunOptions,
  state: Readonly<SandboxState>,
): Partial<SandboxState> {
  return { noNetwork: noNetwork ? true : undefined, profile: profile ?? state.profile };
}

/** All of a state that limits later runs, for another sandbox to begin with. */
export function limitsOf(state: Readonly<SandboxState>): Partial<SandboxState> {
  const { profile, noNetwork, frozen, hidden, access } = state;
  const limits = access && { ...access, connections: undefined };
  return { profile, noNetwork, frozen, hidden, private: state.private, access: limits };
}
