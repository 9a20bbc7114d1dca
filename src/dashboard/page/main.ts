import type { Overview } from '../overview.js';
import { AnswerError, getJson } from './api.js';
import { html, patch } from './dom.js';
import { activityPanel } from './panels/activity.js';
import { cachePanel } from './panels/cache.js';
import { clusterPanel } from './panels/cluster.js';
import { disksPanel } from './panels/disks.js';
import { jobsPanel } from './panels/jobs.js';
import { refusalsPanel } from './panels/refusals.js';
import { summaryPanel } from './panels/summary.js';
import { titlesPanel } from './panels/titles.js';
import { viewersPanel } from './panels/viewers.js';
import { timeOfDay } from './parts.js';
import { followTitleLinks } from './title-dialog.js';

const POLL_MS = 2000;

const panels = [
  summaryPanel,
  disksPanel,
  activityPanel,
  refusalsPanel,
  viewersPanel,
  cachePanel,
  clusterPanel,
  titlesPanel,
  jobsPanel,
].map((create) => create());
const part = (selector: string) => document.querySelector<HTMLElement>(selector)!;
let timer: ReturnType<typeof setTimeout> | undefined;
let isAsking = false;
let answeredAtMs: number | undefined;

function show(overview: Overview): void {
  if (answeredAtMs === undefined) part('main').append(...panels.map(({ element }) => element));
  answeredAtMs = Date.now();
  for (const panel of panels) panel.update(overview);
  const links = panels.map(({ element }) => {
    const heading = element.querySelector('h2');
    return heading && !element.hidden && html('a', { href: `#${element.id}` }, heading.textContent);
  });
  patch(part('nav'), links);
}

function showOutage(text: string | undefined): void {
  const stale = answeredAtMs === undefined ? '' : ` These figures are from ${timeOfDay(answeredAtMs)}.`;
  part('#outage').hidden = !text;
  patch(part('#outage'), text && `${text}${stale} The page keeps trying.`);
  part('main').classList.toggle('stale', Boolean(text));
  part('#pulse').className = `badge ${text ? 'bad' : 'good'}`;
  patch(part('#pulse'), text ? 'offline' : 'live');
}

/** A hidden tab asks nothing. */
async function poll(): Promise<void> {
  clearTimeout(timer);
  if (document.hidden || isAsking) return;
  isAsking = true;
  const overview = await getJson<Overview>('/api/overview').catch((error: unknown) => {
    const isRefused = error instanceof AnswerError && error.status < 500;
    showOutage(isRefused ? `Rondo refuses this page: ${error.message}.` : 'Rondo cannot be reached.');
  });
  isAsking = false;
  timer = setTimeout(() => void poll(), POLL_MS);
  if (!overview) return;
  showOutage(undefined);
  show(overview);
}

document.addEventListener('visibilitychange', () => void poll());
followTitleLinks();
void poll();
