import type UPlot from 'uplot';
import { html, patch } from './dom.js';

/** Loaded by a script of its own, before any module. */
declare const uPlot: typeof UPlot;

const DARK = matchMedia('(prefers-color-scheme: dark)');
const LEGEND_MAX = 8;
const TICK_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400, 864_000];

export interface Line {
  readonly name: string;
  /** Its name while the legend shows `resting`. */
  readonly restingName?: string;
  /** The name of a colour in the style sheet. */
  readonly colour: string;
  readonly shape?: 'area' | 'bars' | 'dashed';
  readonly values: readonly number[];
}

export interface ChartTerms {
  readonly heading: string;
  readonly height: number;
  readonly formatX: (seconds: number) => string;
  readonly formatY: (value: number) => string;
  /** The y axis reaches at least this. */
  readonly leastTop: number;
  /** The x axis spans at least this. */
  readonly leastSeconds?: number;
  /** What the legend shows while nothing is pointed at. By default it is the last value. */
  readonly resting?: (values: readonly number[]) => number;
}

/** Lines over time, with a legend that gives the values under the pointer. */
export class Chart {
  readonly element: HTMLElement;
  private readonly canvas = html('div', { class: 'plot', 'aria-hidden': 'true' });
  private readonly legend = html('ul', 'legend');
  private plot: UPlot | undefined;
  private lines: readonly Line[] = [];
  private readonly observer = new ResizeObserver(() => this.plot?.setSize(this.size()));
  private readonly repaint = () => this.plot?.redraw(false, true);

  constructor(private readonly terms: ChartTerms) {
    this.element = html('figure', 'chart', html('figcaption', '', terms.heading), this.canvas, this.legend);
    this.observer.observe(this.canvas);
    DARK.addEventListener('change', this.repaint);
  }

  draw(seconds: readonly number[], lines: readonly Line[]): void {
    const data = [seconds, ...lines.map(({ values }) => values)] as unknown as UPlot.AlignedData;
    const isAlike =
      lines.length === this.lines.length && lines.every(({ name }, index) => name === this.lines[index]!.name);
    this.lines = lines;
    if (this.plot && isAlike) {
      this.plot.setData(data);
    } else {
      this.plot?.destroy();
      this.plot = new uPlot(this.options(), data, this.canvas);
    }
    this.showValues();
  }

  close(): void {
    this.observer.disconnect();
    DARK.removeEventListener('change', this.repaint);
    this.plot?.destroy();
  }

  private size() {
    return { width: this.canvas.clientWidth || 300, height: this.terms.height };
  }

  private showValues(): void {
    const { formatY, resting = (values: readonly number[]) => values.at(-1) ?? 0 } = this.terms;
    const index = this.plot?.cursor.idx ?? -1;
    const items = this.lines
      .map((line) => ({
        ...line,
        name: (index < 0 && line.restingName) || line.name,
        value: line.values[index] ?? resting(line.values),
      }))
      .sort((a, b) => (this.lines.length > LEGEND_MAX ? b.value - a.value : 0))
      .slice(0, LEGEND_MAX)
      .map(({ name, colour, value }) =>
        html('li', '', html('i', `swatch ${colour}`), `${name} `, html('b', '', formatY(value))),
      );
    patch(this.legend, items);
  }

  private options(): UPlot.Options {
    const { formatX, formatY, leastTop, leastSeconds = 0 } = this.terms;
    const paint =
      (name: string, alpha = '') =>
      () =>
        getComputedStyle(document.body).getPropertyValue(`--${name}`).trim() + alpha;
    const axis = {
      stroke: paint('faint'),
      font: `11px ${getComputedStyle(document.body).fontFamily}`,
      ticks: { show: false },
    };
    const widthOf = (labels: string[] | null) => 12 + 6.2 * Math.max(2, ...(labels ?? []).map(({ length }) => length));
    const series = this.lines.map(({ colour, shape }): UPlot.Series => ({
      stroke: paint(colour),
      width: shape === 'bars' ? 0 : 1.5,
      points: { show: false },
      ...(shape === 'area' && { fill: paint(colour, '22') }),
      ...(shape === 'dashed' && { dash: [5, 5] }),
      ...(shape === 'bars' && { fill: paint(colour), paths: uPlot.paths.bars!({ size: [0.7, 8, 1] }) }),
    }));
    return {
      ...this.size(),
      padding: [8, 26, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
      hooks: { setCursor: [() => this.showValues()] },
      scales: {
        x: { time: false, range: (_, least, most) => [Math.min(least, most - leastSeconds), most] },
        y: { range: (_, __, most) => [0, Math.max(leastTop, 1.08 * most)] },
      },
      axes: [
        {
          ...axis,
          size: 24,
          space: 60,
          incrs: TICK_SECONDS,
          grid: { show: false },
          values: (_, ticks) => ticks.map(formatX),
        },
        {
          ...axis,
          space: 32,
          size: (_, labels) => widthOf(labels),
          grid: { stroke: paint('rule'), width: 1 },
          values: (_, ticks) => ticks.map(formatY),
        },
      ],
      series: [{}, ...series],
    };
  }
}
