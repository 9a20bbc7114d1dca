import { formatBitRate } from '../../../base/units.js';
import { percent } from '../../../base/wording.js';
import { Chart, type ChartTerms } from '../chart.js';
import { html } from '../dom.js';
import { section, timeOfDay, type Panel } from '../parts.js';
import { devicesInOrder } from './disks.js';

const SERIES_COLOURS = 8;
/** Reads come in bursts, so rates are smoothed over this many steps. */
const SMOOTHED_STEPS = 3;

export function activityPanel(): Panel {
  const chartOf = (heading: string, formatY: ChartTerms['formatY'], leastTop: number) =>
    new Chart({
      heading,
      formatY,
      leastTop,
      height: 140,
      leastSeconds: 60,
      formatX: (seconds) => timeOfDay(1000 * seconds),
    });
  const viewers = chartOf('Viewers', (count) => String(Math.round(count)), 4);
  const busy = chartOf('Disk time in use', percent, 1);
  const rates = chartOf('Bandwidth', (bits) => formatBitRate(bits / 8), 1e6);
  const charts = html('div', 'card charts', viewers.element, busy.element, rates.element);
  return {
    element: section('activity', 'Activity', html('p', 'faint', 'Up to the last ten minutes'), charts),
    update({ history: { series, length, endMs, stepMs }, status }) {
      // Until the first step has passed, there is one point at rest.
      const seconds = Array.from(
        { length: Math.max(1, length) },
        (_, step) => (endMs - Math.max(0, length - 1 - step) * stepMs) / 1000,
      );
      const of = (name: string, factor = 1) => seconds.map((_, step) => factor * (series[name]?.[step] ?? 0));
      viewers.draw(seconds, [
        { name: 'watching', colour: 'accent', shape: 'area', values: of('viewers') },
        { name: 'refused', colour: 'warn', shape: 'bars', values: of('refusals', stepMs / 1000) },
      ]);
      const disks = devicesInOrder(status).map(({ id, name }, index) => {
        const values = smoothed(of(`busy ${id}`)).map((share) => Math.min(1, share));
        return { name, colour: `series-${index % SERIES_COLOURS}`, values };
      });
      busy.draw(seconds, disks.length > 0 ? disks : [{ name: 'no disks', colour: 'faint', values: of('') }]);
      rates.draw(seconds, [
        { name: 'read from disks', colour: 'accent', shape: 'area', values: smoothed(of('bytesRead', 8)) },
        { name: 'booked', colour: 'faint', shape: 'dashed', values: of('reservedBytesPerSecond', 8) },
      ]);
    },
  };
}

function smoothed(values: readonly number[]): number[] {
  return values.map((_, step) => {
    const window = values.slice(Math.max(0, step + 1 - SMOOTHED_STEPS), step + 1);
    return window.reduce((sum, value) => sum + value, 0) / window.length;
  });
}
