import { percent } from '../../../base/wording.js';
import type { Tone } from '../../findings.js';
import type { JobRow } from '../../overview.js';
import { html } from '../dom.js';
import { badge, bar, empty, panel, scroller, type Panel } from '../parts.js';

const TONES: Record<JobRow['state'], Tone> = { waiting: 'note', running: 'note', done: 'good', failed: 'bad' };

export function jobsPanel(): Panel {
  return panel('jobs', 'Jobs', ({ jobs, status: { array } }) => {
    if (!array) return undefined;
    const { running, waiting, done, failed } = array.jobs;
    if (jobs.length === 0) return { body: empty('No job has run yet. Copies, rebuilds and scrubs appear here.') };
    return {
      note: `${running} running, ${waiting} waiting, ${done} done, ${failed} failed`,
      body: scroller('Jobs', html('ol', 'rows', jobs.map(rowOf))),
    };
  });
}

function rowOf({ kind, key, state, progress, error }: JobRow): HTMLElement {
  const mark = badge({ tone: TONES[state], text: state === 'running' ? percent(progress) : state });
  return html(
    'li',
    '',
    html('div', 'line', html('b', '', kind), html('bdi', '', key), html('span', 'end', mark)),
    state === 'running' && bar(['accent', 0, progress]),
    error !== null && html('p', 'faint', error),
  );
}
