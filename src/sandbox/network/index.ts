// --allow-host: a network of the sandbox's own, with a gateway to the hosts that are listed.
import { AllowList } from './allow-list.js';
import { HostGateway } from './gateway.js';
import { withAllowedProxies } from './proxies.js';
import { parseRule } from './rules.js';

export interface LimitedNetwork {
  gateway: HostGateway;
  environment: readonly string[];
}

export interface NetworkRequest {
  hosts: readonly string[];
  /** The peers of --share. */
  shared: readonly string[];
  environment: readonly string[];
  noNetwork: boolean | undefined;
  notice: ((message: string) => void) | undefined;
}

/** Throws on a bad host. Undefined under --no-network, which a project may have asked for. */
export function limitNetwork(request: NetworkRequest): LimitedNetwork | undefined {
  const list = new AllowList([
    ...request.hosts.map((value) => parseRule(value, '--allow-host')),
    ...request.shared.map((value) => parseRule(value, '--share')),
  ]);
  if (request.noNetwork) {
    request.notice?.('--no-network holds, so the hosts of --allow-host cannot be reached');
    return undefined;
  }
  const { environment, notices } = withAllowedProxies(request.environment, list);
  for (const message of notices) request.notice?.(message);
  return { gateway: new HostGateway(list), environment };
}
