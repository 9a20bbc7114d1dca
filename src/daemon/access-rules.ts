import { LOOPBACK_NETWORKS, Networks } from '../access/addresses.js';
import type { Limits } from '../access/quotas.js';
import type { SigningRules } from '../access/ticket-check.js';
import type { Config } from './config-schema.js';
import type { Secrets } from './secrets.js';

export function limitsOf({ limits, http }: Config): Limits {
  return {
    connections: limits.connections,
    connectionsPerAddress: limits.connections_per_address,
    viewersPerAddress: limits.viewers_per_address,
    viewerShare: limits.viewer_share,
    exempt: new Networks([...LOOPBACK_NETWORKS, ...http.trusted_proxies, ...limits.exempt]),
  };
}

export function signingRulesOf({ signing, viewers }: Config, { signingKeys }: Secrets): SigningRules {
  return { keys: signingKeys, graceMs: signing.grace, resumeMs: viewers.resume };
}
