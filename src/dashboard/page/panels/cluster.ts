import { formatBitRate, formatSize } from '../../../base/units.js';
import { counted, percent } from '../../../base/wording.js';
import type { ClusterFigures } from '../../overview.js';
import { html } from '../dom.js';
import { badge, bar, facts, figure, panel, scroller, type Panel } from '../parts.js';

const COLUMNS = ['Host', 'Viewers', 'Disk room', 'Cache', 'Home to'];

export function clusterPanel(): Panel {
  return panel('cluster', 'Cluster', ({ status: { cluster } }) => {
    if (!cluster) return undefined;
    const { name, hosts, parent, broker } = cluster;
    const figures = facts(
      'figures',
      name !== null && ['From siblings', figure(formatSize(cluster.siblingBytes), 'instead of from the origin')],
      parent !== null && ['From the parent', figure(formatSize(cluster.parentBytes), parent.url)],
      name !== null && [
        'Sent to other hosts',
        figure(
          String(cluster.redirects + cluster.relays),
          `${cluster.redirects} redirected, ${cluster.relays} relayed`,
        ),
      ],
      [
        'Feeding other hosts',
        figure(counted(cluster.peerStreams, 'stream'), `${counted(cluster.callsDeclined, 'call')} declined`),
      ],
    );
    const head = html(
      'tr',
      '',
      COLUMNS.map((column) => html('th', { scope: 'col' }, column)),
    );
    const table = html('table', '', html('thead', '', head), html('tbody', '', hosts.map(rowOf)));
    return {
      note: name === null ? undefined : `${counted(hosts.length, 'host')} in "${name}"; viewers go on by ${broker}`,
      body: [html('div', 'card', figures), hosts.length > 0 && scroller('Hosts', table)],
    };
  });
}

function rowOf(host: ClusterFigures['hosts'][number]): HTMLElement {
  const { url, self, fault, usedBytes, capacityBytes } = host;
  const mark = self
    ? badge({ tone: 'note', text: 'this host' })
    : fault !== null && badge({ tone: 'bad', text: 'failing' });
  const name = url.replace(/^https?:\/\//, '');
  return html(
    'tr',
    '',
    html(
      'td',
      '',
      self ? name : html('a', { href: `${url}/` }, name),
      ' ',
      mark,
      html('small', '', counted(host.titles, 'title')),
    ),
    html('td', '', String(host.viewers)),
    html('td', '', formatBitRate(host.roomBytesPerSecond)),
    html(
      'td',
      '',
      `${formatSize(usedBytes)} of ${formatSize(capacityBytes)}`,
      bar(['accent', 0, usedBytes / capacityBytes]),
    ),
    html('td', '', percent(host.homeShare)),
  );
}
