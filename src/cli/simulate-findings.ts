import type { Section } from '../dashboard/report.js';
import type { Experiment, Panel, Setup } from '../simulation/experiments/experiment.js';
import { tableOf, type Findings } from './output.js';

export interface Outcome {
  readonly experiment: Experiment;
  readonly panels: readonly Panel[];
}

export interface Conditions extends Pick<Setup, 'seed' | 'requests' | 'runs'> {
  readonly traces: readonly string[];
  readonly assumptions: readonly string[];
}

export function simulationFindings(outcomes: readonly Outcome[], conditions: Conditions): Findings {
  const { traces, seed, requests, runs, assumptions } = conditions;
  const notes = [
    `Traces: ${traces.join(', ')}.`,
    `Seed ${seed}. Each point is ${runs === 1 ? 'one run' : `the mean of ${runs} runs`}, of ${requests} requests where requests are simulated.`,
    ...assumptions,
    ...new Set(outcomes.flatMap(({ experiment }) => experiment.choices)),
  ];
  const experiments = outcomes.map(({ experiment: { name, summary, claim, choices, x, y }, panels }) => {
    const points = panels.flatMap(({ name: panel, xs, curves }) =>
      curves.flatMap(({ policy, ys }) => xs.map((x, index) => ({ panel, policy, x, y: ys[index]! }))),
    );
    return { name, summary, claim, choices, xLabel: x.label, yLabel: y.label, points };
  });
  const rows = experiments.flatMap(({ name, xLabel, yLabel, points }) =>
    points.map((point) => ({ experiment: name, xLabel, yLabel, ...point })),
  );
  return {
    report: {
      title: 'Simulation',
      sections: [...outcomes.flatMap(sectionsOf), { heading: 'Conditions', text: notes }],
    },
    json: { ...conditions, experiments },
    csv: tableOf(rows, ['experiment', 'panel', 'policy', 'xLabel', 'x', 'yLabel', 'y']),
    notes,
  };
}

function sectionsOf({ experiment: { name, summary, claim, x, y }, panels }: Outcome): Section[] {
  const results = panels.map(({ name: panel, xs, curves }) => {
    const rows = xs.map((value, index) => [value, ...curves.map(({ ys }) => cellOf(ys[index]!))]);
    const series = curves.map(({ policy, ys }) => ({
      name: policy,
      points: xs.map((value, index) => [value, ys[index]!] as const),
    }));
    return {
      text: panel ? [`${panel}:`] : [],
      table: { columns: [x.label, ...curves.map(({ policy }) => policy)], rows },
      charts: [{ title: panel || summary, x, y, series }],
    };
  });
  return [{ heading: `${name}: ${summary}`, text: [`The paper: ${claim}`] }, ...results];
}

/** Ratios keep their trailing zeros, so that a column of them lines up. */
function cellOf(value: number): string {
  return value.toFixed(value <= 1 ? 3 : 0);
}
