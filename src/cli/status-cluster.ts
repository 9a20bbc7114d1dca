import { formatBitRate, formatSize } from '../base/units.js';
import { counted, percent } from '../base/wording.js';
import type { FullOverview } from '../daemon/monitor.js';
import type { Section } from '../dashboard/report.js';

export function clusterSectionOf({ status: { cluster } }: FullOverview): Section {
  if (!cluster) return {};
  const { name, hosts, parent, redirects, relays } = cluster;
  const ofSiblings = [
    `${counted(hosts.length, 'host')} in "${name ?? ''}"; ${formatSize(cluster.siblingBytes)} from siblings`,
    `Sent to other hosts: ${redirects} redirected, ${relays} relayed`,
  ];
  const text = [
    ...(name === null ? [] : ofSiblings),
    ...(parent ? [`Parent: ${parent.url}, ${formatSize(cluster.parentBytes)} from it`] : []),
    `Feeding other hosts: ${counted(cluster.peerStreams, 'stream')}; ${counted(cluster.callsDeclined, 'call')} declined`,
  ];
  const columns = ['host', 'state', 'viewers', 'disk room', 'titles', 'cached', 'capacity', 'home to'];
  const rows = hosts.map((host) => [
    ...[host.url, host.self ? 'this host' : host.fault === null ? 'up' : 'failing'],
    ...[host.viewers, formatBitRate(host.roomBytesPerSecond), host.titles],
    ...[formatSize(host.usedBytes), formatSize(host.capacityBytes), percent(host.homeShare)],
  ]);
  return { heading: 'Cluster', text, ...(rows.length > 0 && { table: { columns, rows } }) };
}
