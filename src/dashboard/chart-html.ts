/**
 * A line chart as inline SVG. Only the lines are stretched to the page's width. Text and markers are placed by
 * percentages, so they keep their size on a phone.
 */
import { escapeHtml } from '../base/text.js';
import { linearScale, logarithmicScale, type Scale } from './chart-scale.js';
import type { Axis, Chart, Series } from './report.js';
import { cellText } from './report-text.js';
import { SERIES_COLOURS } from './report-style.js';

type Point = Series['points'][number];

const MARKED_POINTS_MAX = 24;
/** More than a screen has pixels across a chart. A longer series keeps the lowest and highest point of each. */
const COLUMNS = 1000;

export function chartHtml(chart: Chart): string {
  const isDrawable = ([x, y]: Point) => fits(x, chart.x) && fits(y, chart.y);
  const points = chart.series.flatMap((series) => series.points.filter(isDrawable));
  const caption = `<figcaption>${escapeHtml(chart.title)}</figcaption>`;
  if (points.length === 0) return `<figure>${caption}<p class="empty">Nothing to draw.</p></figure>`;

  const scaleOf = (axis: Axis, coordinate: 0 | 1) =>
    (axis.logarithmic ? logarithmicScale : linearScale)(points.map((point) => point[coordinate]));
  const [x, y] = [scaleOf(chart.x, 0), scaleOf(chart.y, 1)];
  const lines = chart.series.map((series, index) => seriesSvg(series, index, runsOf(series.points, isDrawable), x, y));
  const legend = chart.series.map((series, index) => legendItem(series, index, series.points.some(isDrawable)));
  return [
    `<figure>${caption}`,
    `<div class="axis">${axisText(chart.y)}</div>`,
    `<div class="plot"><svg role="img" aria-label="${escapeHtml(chart.title)}">`,
    gridSvg(x, y),
    ...lines,
    '</svg></div>',
    `<div class="axis x">${axisText(chart.x)}</div>`,
    `<ul class="legend">${legend.join('')}</ul></figure>`,
  ].join('\n');
}

function fits(value: number, { logarithmic }: Axis): boolean {
  return Number.isFinite(value) && (!logarithmic || value > 0);
}

function axisText({ label, logarithmic }: Axis): string {
  return escapeHtml(logarithmic ? `${label}, log scale` : label);
}

/** A line breaks where a point is left out, so that it shows nothing that was not found. */
function runsOf(points: readonly Point[], isDrawable: (point: Point) => boolean): Point[][] {
  const runs: Point[][] = [[]];
  for (const point of points) {
    if (isDrawable(point)) runs.at(-1)!.push(point);
    else runs.push([]);
  }
  return runs.filter((run) => run.length > 0);
}

const percent = (share: number) => Number((100 * share).toFixed(2));

function gridSvg(x: Scale, y: Scale): string {
  const across = y.ticks.map(({ value, label }) => {
    const at = `${percent(1 - y.shareOf(value))}%`;
    return `<line x2="100%" y1="${at}" y2="${at}"/><text class="y" x="-8" y="${at}" dy="4">${label}</text>`;
  });
  const down = x.ticks.map(({ value, label }) => {
    const at = `${percent(x.shareOf(value))}%`;
    return `<line y2="100%" x1="${at}" x2="${at}"/><text class="x" x="${at}" y="100%" dy="18">${label}</text>`;
  });
  return `<g class="grid">${across.join('')}${down.join('')}</g>`;
}

function seriesSvg(series: Series, index: number, runs: Point[][], x: Scale, y: Scale): string {
  const place = (point: Point) => [percent(x.shareOf(point[0])), percent(1 - y.shareOf(point[1]))] as const;
  const path = runs.map((run) => `M${thinned(run, x).map(place).join(' ')}`).join('');
  const isSparse = !series.dashed && series.points.length <= MARKED_POINTS_MAX;
  const marked = thinned(runs.filter((run) => isSparse || run.length === 1).flat(), x);
  const markers = marked.map((point) => {
    const [left, top] = place(point);
    const hint = escapeHtml(`${series.name}: ${cellText(point[1])} at ${cellText(point[0])}`);
    return `<circle cx="${left}%" cy="${top}%" r="3.5"><title>${hint}</title></circle>`;
  });
  const line = `<svg viewBox="0 0 100 100" preserveAspectRatio="none"><path d="${path}"/></svg>`;
  return `<g class="${classesOf(series, index)}">${line}${markers.join('')}</g>`;
}

function thinned(points: Point[], x: Scale): Point[] {
  if (points.length <= 2 * COLUMNS) return points;
  const columns = new Map<number, [lowest: Point, highest: Point]>();
  for (const point of points) {
    const column = Math.floor(COLUMNS * x.shareOf(point[0]));
    const [lowest, highest] = columns.get(column) ?? [point, point];
    columns.set(column, [point[1] < lowest[1] ? point : lowest, point[1] > highest[1] ? point : highest]);
  }
  return [...columns.values()].flatMap((pair) => pair.sort((a, b) => a[0] - b[0]));
}

function legendItem(series: Series, index: number, isDrawn: boolean): string {
  const swatch = `<svg class="${classesOf(series, index)}" aria-hidden="true"><path d="M0,5H26"/></svg>`;
  return `<li>${swatch}<span>${escapeHtml(series.name)}${isDrawn ? '' : ' (nothing to draw)'}</span></li>`;
}

function classesOf({ dashed }: Series, index: number): string {
  return `series colour-${index % SERIES_COLOURS.length}${dashed ? ' dashed' : ''}`;
}
