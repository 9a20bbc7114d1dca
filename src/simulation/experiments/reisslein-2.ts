import { copiesFor, typicalStreams, type Replication } from '../capacity/array-capacity.js';
import { runSweeps, type Experiment } from './experiment.js';
import { PAPER_BYTES_PER_SECOND, streamsPerGroup } from './paper-disk.js';

const DISKS = 100;
const TITLES = 10;
const EXPECTED_ZIPF = 1;
const ZIPFS = [0, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2];

const LAYOUTS = new Map<string, { replication: Replication; width: number }>([
  ['uniform-w1', { replication: 'uniform', width: 1 }],
  ['uniform-w2', { replication: 'uniform', width: 2 }],
  ['requests-w1', { replication: 'requests', width: 1 }],
  ['requests-w2', { replication: 'requests', width: 2 }],
]);

export const reisslein2: Experiment = {
  name: 'reisslein-2',
  summary: 'streams on 100 disks when demand is not what the copies were made for',
  claim:
    'Uniform copies do well only under even demand. With copies for Zipf(1), width 2 carries close to 1050 streams over a wide range, and width 1 beats it from 0.6 to 1.4.',
  choices: [
    'The ten titles take the traces in turn, most popular first, at 2 Mbit/s. Their copies are fixed: equal, or by Algorithm 1 for Zipf(1), at width 1 or 2. A disk has room for one title.',
  ],
  usesTraces: true,
  x: { label: 'Zipf exponent' },
  y: { label: 'streams' },
  policies: [...LAYOUTS.keys()],
  defaultPolicies: [...LAYOUTS.keys()],
  run(setup, onProgress) {
    const titles = Array.from({ length: TITLES }, (_, rank) => setup.traces[rank % setup.traces.length]!);
    const measure = (zipf: number, policy: string, seed: number) => {
      const { replication, width } = LAYOUTS.get(policy)!;
      const streams = titles.map((trace) => streamsPerGroup(trace, PAPER_BYTES_PER_SECOND, width));
      const layout = { streamsPerGroup: streams, groups: DISKS / width, titlesPerGroup: width, zipf: EXPECTED_ZIPF };
      return typicalStreams(layout, copiesFor(layout, replication), seed, zipf);
    };
    return runSweeps([{ name: '', xs: ZIPFS, measure }], setup, onProgress);
  },
};
