import type { Status } from '../status.js';
import { by, family, type Family } from './family.js';

export function clusterFamilies({ cluster }: Status): Family[] {
  if (!cluster) return [];
  const { redis, hosts, parent, redirects, relays } = cluster;
  const failing = [...hosts, parent].filter((host) => host?.fault).length;
  const bytes = { sibling: cluster.siblingBytes, parent: cluster.parentBytes };
  const calls = { served: cluster.callsServed, declined: cluster.callsDeclined };
  return [
    family('rondo_cluster_redis_reachable', "1 while the cluster's Redis answers.", redis?.reachable ?? null),
    family('rondo_cluster_hosts', 'The hosts in the directory, with this one.', redis && hosts.length),
    family('rondo_cluster_hosts_failing', 'Siblings or a parent whose last call failed.', failing),
    family('rondo_cluster_received_bytes_total', 'Bytes received from other hosts.', by('level', bytes)),
    family(
      'rondo_cluster_diversions_total',
      'Requests sent to another host.',
      by('way', { redirect: redirects, relay: relays }),
    ),
    family('rondo_cluster_calls_total', "Other hosts' calls.", by('outcome', calls)),
    family('rondo_cluster_peer_streams', "Other hosts' fetches that hold a reservation.", cluster.peerStreams),
    family('rondo_cluster_loops_total', 'Fetches that came back through a circle of parents.', cluster.loops),
  ];
}
