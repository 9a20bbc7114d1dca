import type { RefusalRecord } from '../../overview.js';
import { html } from '../dom.js';
import { badge, empty, panel, scroller, timeOfDay, titleLink, type Panel } from '../parts.js';

export function refusalsPanel(): Panel {
  return panel('refusals', 'Refusals', ({ refusals, status, at }) => {
    if (refusals.length === 0)
      return { body: empty('Nobody has been refused. When someone is, the reason appears here.') };
    const counts = Object.entries(status.viewers.refused).filter(([, count]) => count > 0);
    return {
      note: counts.map(([resource, count]) => `${count.toLocaleString('en')} for ${resource}`).join(', '),
      body: scroller(
        'Recent refusals',
        html(
          'ol',
          'rows',
          refusals.map((refusal) => rowOf(refusal, at)),
        ),
      ),
    };
  });
}

function rowOf({ at, title, client, resource, reason }: RefusalRecord, now: string): HTMLElement {
  const day = (time: string) => new Date(time).toLocaleDateString('en-GB', { day: 'numeric', month: 'short' });
  const when = html('time', { datetime: at }, day(at) === day(now) ? timeOfDay(at) : `${day(at)}, ${timeOfDay(at)}`);
  return html(
    'li',
    '',
    html(
      'div',
      'line',
      badge({ tone: 'warn', text: resource }),
      titleLink(title),
      html('span', 'faint end', `${client} · `, when),
    ),
    html('p', 'faint', reason),
  );
}
