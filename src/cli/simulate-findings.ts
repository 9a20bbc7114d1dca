import { listOf } from '../base/wording.js';
import type { Section } from '../dashboard/report.js';
import type { Experiment, Panel, Setup } from '../simulation/experiments/experiment.js';
import { tableOf, type Findings } from './output.js';

export interface Outcome extends Pick<Setup, 'requests'> {
  readonly experiment: Experiment;
  readonly panels: readonly Panel[];
}

export interface Conditions extends Pick<Setup, 'seed' | 'runs'> {
  readonly traces: readonly string[];
  readonly assumptions: readonly string[];
}

export function simulationFindings(outcomes: readonly Outcome[], conditions: Conditions): Findings {
  const { traces, seed, runs, assumptions } = conditions;
  const lengths = [...new Set(outcomes.map(({ requests }) => requests))];
  const notes = [
    ...(traces.length > 0 ? [`Traces: ${traces.join(', ')}.`] : []),
    `Seed ${seed}. Each point is ${runs === 1 ? 'one run' : `the mean of ${runs} runs`}, of ${listOf(lengths)} requests where requests are simulated.`,
    ...assumptions,
    ...new Set(outcomes.flatMap(({ experiment }) => experiment.choices)),
  ];
  const experiments = outcomes.map(({ experiment, requests, panels }) => {
    const { name, summary, claim, choices, x, y } = experiment;
    const points = panels.flatMap((panel) => pointsOf(panel, experiment));
    const remarks = panels.flatMap((panel) => panel.notes ?? []);
    return { name, summary, claim, choices, notes: remarks, requests, xLabel: x.label, yLabel: y.label, points };
  });
  const rows = experiments.flatMap(({ name, points }) => points.map((point) => ({ experiment: name, ...point })));
  return {
    report: {
      title: 'Simulation',
      sections: [...outcomes.flatMap(sectionsOf), { heading: 'Conditions', text: notes }],
    },
    json: { ...conditions, requests: Math.max(...lengths), experiments },
    csv: tableOf(rows, ['experiment', 'panel', 'policy', 'xLabel', 'x', 'yLabel', 'y']),
    notes,
  };
}

function pointsOf(panel: Panel, experiment: Experiment) {
  const { name, xs, rows, curves, x = experiment.x, y = experiment.y } = panel;
  return curves.flatMap(({ policy, ys }) =>
    xs.map((value, index) => ({
      panel: name,
      policy,
      xLabel: x.label,
      x: rows?.[index] ?? value,
      yLabel: y.label,
      y: Number.isFinite(ys[index]) ? ys[index]! : null,
    })),
  );
}

function sectionsOf({ experiment, panels }: Outcome): Section[] {
  const { name, summary, claim } = experiment;
  const results = panels.map(({ name: panel, xs, rows: names, curves, notes = [], ...axes }) => {
    const { x = experiment.x, y = experiment.y } = axes;
    const rows = xs.map((value, index) => [names?.[index] ?? value, ...curves.map(({ ys }) => cellOf(ys[index]!))]);
    const series = curves.map(({ policy, ys }) => ({
      name: policy,
      points: xs.map((value, index) => [value, ys[index]!] as const),
    }));
    return {
      text: [...(panel ? [`${panel}:`] : []), ...notes],
      table: { columns: [x.label, ...curves.map(({ policy }) => policy)], rows },
      charts: names ? [] : [{ title: panel || summary, x, y, series }],
    };
  });
  return [{ heading: `${name}: ${summary}`, text: [`The paper: ${claim}`] }, ...results];
}

/** Ratios keep their trailing zeros, so that a column of them lines up. */
function cellOf(value: number): string | null {
  return Number.isFinite(value) ? value.toFixed(value < 10 ? 3 : 0) : null;
}
