import { formatBitRate } from '../base/units.js';
import { counted } from '../base/wording.js';
import type { Chart, Section } from '../dashboard/report.js';
import { REPLICATIONS } from '../simulation/capacity/array-capacity.js';
import type { CapacityPlan, Question, TitleCapacity } from '../simulation/capacity/capacity.js';
import { describeHost, type ChosenHost } from './host-options.js';
import { tableOf, type Findings } from './output.js';
import { withShortNames } from './short-names.js';

/** A table for people stops here. JSON and CSV have every title. */
const TITLES_SHOWN_MAX = 200;

export function capacityFindings(
  titles: readonly TitleCapacity[],
  plan: CapacityPlan | undefined,
  host: ChosenHost,
  question: Question & { readonly summary?: boolean },
): Findings {
  const { summary, hasArray } = question;
  const named = withShortNames(titles);
  const sections: Section[] = [{ heading: 'Assumed', text: [...describeHost(host), ...assumptionsOf(named)] }];
  if (!summary) sections.push(titleSection(named, plan?.mixedStreams, host));
  if (plan) {
    if (plan.array.length > 0) sections.push(arraySection(plan, question));
    sections.push({
      heading: 'Advice',
      text: plan.advice,
      charts: plan.memoryCurve.length > 0 ? [memoryChart(plan)] : [],
    });
  }
  const report = { title: 'Rondo capacity', sections };
  const arrayFields = ['width', 'replication', 'titlesPerGroup', 'streams'] as const;
  if (summary && plan) {
    const { model, rules, disks, width, memoryBytes } = host;
    return {
      report,
      json: { model, rules, disks, width, memoryBytes, ...plan, notes: host.notes },
      csv: tableOf(plan.array, arrayFields),
    };
  }
  const arrayOf = (index: number) => plan?.array.map((row) => ({ ...row, copies: row.copies[index] }));
  const fields = [
    'file',
    'width',
    'streams',
    'peakAllocation',
    'stabilityLimit',
    'meanBytesPerSecond',
    'peakBytesPerSecond',
    'limitedBy',
  ] as const;
  return {
    report,
    json: titles.map((title, index) => (hasArray ? { ...title, array: arrayOf(index) } : title)),
    csv: { columns: fields, rows: titles.map((title) => fields.map((field) => title[field] ?? null)) },
    notes: [...host.notes, ...assumptionsOf(titles)],
  };
}

/** Files of which the same was assumed share a line. */
export function assumptionsOf(titles: readonly Pick<TitleCapacity, 'file' | 'assumptions'>[]): string[] {
  const files = new Map<string, string[]>();
  for (const { file, assumptions } of titles) {
    const text = assumptions.join(' ');
    if (text)
      files
        .set(text, files.get(text) ?? [])
        .get(text)!
        .push(file);
  }
  return [...files].map(
    ([text, [first, ...others]]) => `${first!}${others.length > 0 ? ` and ${others.length} more` : ''}: ${text}`,
  );
}

function titleSection(
  titles: readonly TitleCapacity[],
  mixedStreams: number | undefined,
  { width }: ChosenHost,
): Section {
  const shown = titles.slice(0, TITLES_SHOWN_MAX);
  const rate = (bytesPerSecond?: number) => (bytesPerSecond === undefined ? null : formatBitRate(bytesPerSecond));
  const text = [];
  if (titles.length > 1 && mixedStreams !== undefined)
    text.push(`The titles that fit, watched equally: ${counted(mixedStreams, 'stream')}.`);
  if (titles.length > shown.length) text.push(`The first ${shown.length} are shown; --csv and --json have them all.`);
  return {
    heading: width === 1 ? 'Streams on one disk' : `Streams on one group of ${width} disks`,
    text,
    table: {
      columns: ['title', 'mean', 'peak', 'streams', 'peak allocation', 'stability limit', 'limited by'],
      rows: shown.map((title) => [
        title.file,
        rate(title.meanBytesPerSecond),
        rate(title.peakBytesPerSecond),
        title.streams,
        title.peakAllocation ?? null,
        title.stabilityLimit ?? null,
        title.limitedBy ?? null,
      ]),
    },
  };
}

function arraySection({ array, arrayDisks, link }: CapacityPlan, { zipf }: Question): Section {
  const widths = [...new Set(array.map(({ width }) => width))];
  const rowsAt = (width: number) => array.filter((row) => row.width === width);
  const series = REPLICATIONS.map((name) => ({
    name,
    points: array
      .filter(({ replication }) => replication === name)
      .map(({ width, streams }) => [width, streams] as const),
  }));
  return {
    heading: `Streams on an array of ${arrayDisks}`,
    text: [
      `The most requests at once of which 95% are served, by how titles are copied. Demand is Zipf(${zipf}), in the titles' order. --titles-per-disk says how many titles a disk has room for.`,
      ...(link && array.some(({ streams }) => streams === link.streams)
        ? [`The link allows no more than ${link.streams}.`]
        : []),
    ],
    table: {
      columns: ['width', 'titles a group', ...REPLICATIONS],
      rows: widths.map((width) => [
        width,
        rowsAt(width)[0]!.titlesPerGroup,
        ...rowsAt(width).map(({ streams }) => streams),
      ]),
    },
    charts:
      widths.length > 1
        ? [{ title: 'Streams by width', x: { label: 'striping width' }, y: { label: 'streams' }, series }]
        : [],
  };
}

function memoryChart({ memoryCurve }: CapacityPlan): Chart {
  const points = memoryCurve.map(({ memoryBytesPerDisk, streams }) => [memoryBytesPerDisk / 2 ** 20, streams] as const);
  const x = { label: 'memory for each disk (MiB)', logarithmic: true };
  return {
    title: 'Streams by memory',
    x,
    y: { label: 'streams on one group' },
    series: [{ name: 'admitted', points }],
  };
}
