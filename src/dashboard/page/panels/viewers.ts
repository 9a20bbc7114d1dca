import { formatBitRate, formatTime } from '../../../base/units.js';
import type { ViewerRow } from '../../overview.js';
import { html } from '../dom.js';
import { bar, empty, panel, scroller, titleLink, type Panel } from '../parts.js';

const FULL_BAR_MS = 30_000;
const SHORT_LEAD_MS = 1000;
const STATES = { starting: 'starting', playing: '', buffered: 'read to the end', paused: 'paused', away: 'place kept' };

export function viewersPanel(): Panel {
  return panel('viewers', 'Viewers', ({ viewers, status }) => {
    if (viewers.length === 0) return { body: empty('Nobody is watching. Open a title below to play it.') };
    const { current } = status.viewers;
    const head = html(
      'tr',
      '',
      ['Title and client', 'From', 'Buffer lead'].map((name) => html('th', { scope: 'col' }, name)),
    );
    return {
      note:
        current > viewers.length
          ? `The ${viewers.length} of ${current.toLocaleString('en')} with the least lead`
          : 'Least lead first',
      body: scroller('Viewers', html('table', '', html('thead', '', head), html('tbody', '', viewers.map(rowOf)))),
    };
  });
}

function rowOf({ title, client, disks, state, leadMs, sentLeadMs, bytesPerSecond }: ViewerRow): HTMLElement {
  const tone = state === 'playing' && leadMs! < SHORT_LEAD_MS ? 'warn' : 'accent';
  const lead = leadMs !== null && { title: `${formatTime(sentLeadMs!)} of it has been sent` };
  return html(
    'tr',
    '',
    html('td', '', titleLink(title), html('small', '', `${client} · ${formatBitRate(bytesPerSecond)}`)),
    html('td', '', disks.length > 2 ? `${disks.length} disks` : disks.join(', ') || 'origin'),
    html(
      'td',
      lead || {},
      leadMs !== null && `${formatTime(leadMs)} `,
      html('span', 'faint', STATES[state]),
      leadMs !== null && bar([`${tone} pale`, 0, leadMs / FULL_BAR_MS], [tone, 0, sentLeadMs! / FULL_BAR_MS]),
    ),
  );
}
