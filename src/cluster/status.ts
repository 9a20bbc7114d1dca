import type { Cluster } from './cluster.js';
import type { Standing } from './directory/membership.js';

export type ClusterStatus = ReturnType<typeof clusterStatusOf>;

/** `cluster` in /api/status. Counts are since the start. */
export function clusterStatusOf(cluster: Cluster, peerStreams: number) {
  const { hosts, membership, upstream, broker, counts, parts } = cluster;
  const { parent } = hosts;
  const all = [
    { ...parts.standing(), id: hosts.self.id, titles: membership?.titles ?? 0, fault: undefined },
    ...hosts.members.map((member) => ({ ...member.presence, id: member.id, fault: hosts.peerOf(member)?.fault })),
  ];
  const weightOf = ({ originMark, weight }: Standing) => (originMark && originMark === parts.originMark ? weight : 0);
  const totalWeight = all.reduce((sum, host) => sum + weightOf(host), 0);
  const rows = all.map((host) => ({
    ...{ id: host.id, url: host.url, self: host.id === hosts.self.id, fault: host.fault ?? null },
    ...{ viewers: host.viewers, roomBytesPerSecond: host.roomBytesPerSecond, titles: host.titles },
    ...{ capacityBytes: host.capacityBytes, usedBytes: host.usedBytes },
    /** Of the origin's titles, those that it is home to. */
    homeShare: weightOf(host) / totalWeight || 0,
  }));
  return {
    name: parts.siblings?.clusterName ?? null,
    broker: cluster.redirects ? 'redirect' : 'relay',
    redis: membership ? { reachable: membership.fault === undefined, fault: membership.fault ?? null } : null,
    hosts: membership ? rows.sort((a, b) => (a.url < b.url ? -1 : 1)) : [],
    parent: parent ? { url: parent.url, fault: parent.fault ?? null } : null,
    siblingBytes: (upstream?.bytes.sibling ?? 0) + counts.relayedBytes,
    parentBytes: upstream?.bytes.parent ?? 0,
    redirects: broker.redirects,
    relays: counts.relays,
    /** Other hosts' fetches that hold a reservation here now. */
    peerStreams,
    callsServed: counts.served,
    callsDeclined: counts.declined,
    loops: counts.loops,
  };
}
