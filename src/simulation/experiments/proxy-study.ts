/** What figures 3 to 6 of Reisslein, Hartanto and Ross have in common: the titles and the policies. */
import { lastThatHolds } from '../../admission/horizon.js';
import { exponential, seededRandom } from '../../base/random.js';
import type { Timeline } from '../../media/timeline.js';
import {
  createManager,
  DEFAULT_AGEING_MS,
  DEFAULT_SLOT_MS,
  MANAGER_NAMES,
  type ManagerName,
} from '../../replication/managers/index.js';
import { runSweeps, type Experiment } from './experiment.js';
import { PAPER_BYTES_PER_SECOND, streamsPerGroup } from './paper-disk.js';
import { runProxy, type CatalogueEntry, type ProxyResult, type ProxyRun, type Scenario } from './proxy-run.js';

const TITLES = 1000;
/** Keeps the draws of a catalogue apart from those of its requests. */
const CATALOGUE_SEED_OFFSET = 2 ** 40;

const POLICIES = new Map<string, { manager: ManagerName; copiesMax?: number }>([
  ['one-copy-lru', { manager: 'implicit-lru', copiesMax: 1 }],
  ['one-copy-lfu', { manager: 'implicit-lfu', copiesMax: 1 }],
  ...MANAGER_NAMES.map((manager) => [manager, { manager }] as const),
]);

const CHOICES = [
  "A title has the burstiness of its whole trace, whatever its length. Copies take no time to make, and a title's viewers move freely between them.",
  "A request that brings a title's first copy is a miss, and is then played from that copy. One that brings a further copy is a hit.",
  'The array starts empty, and the first third of each run is not counted. The policies named one-copy are caching without replication.',
];

export interface ProxyStudy extends Pick<Experiment, 'name' | 'summary' | 'claim' | 'x' | 'y'> {
  readonly result: keyof ProxyResult;
  readonly xs: readonly number[];
  readonly panels: readonly { readonly name: string; readonly at: (x: number) => Scenario }[];
}

export function proxyExperiment({ result, xs, panels, ...description }: ProxyStudy): Experiment {
  return {
    ...description,
    choices: CHOICES,
    usesTraces: true,
    policies: [...POLICIES.keys()],
    defaultPolicies: ['one-copy-lru', 'one-copy-lfu', 'implicit-lru', 'implicit-lfu', 'explicit'],
    run(setup, onProgress) {
      const catalogues = new Map<number, CatalogueEntry[]>();
      const measure = (scenario: Scenario, policy: string, seed: number) => {
        const catalogue = catalogues.get(seed) ?? drawCatalogue(setup.traces, seed);
        catalogues.set(seed, catalogue);
        return runProxy({ ...scenario, catalogue, requests: setup.requests, seed, manage: managerFor(policy) })[result];
      };
      const sweeps = panels.map(({ name, at }) => ({
        name,
        xs,
        measure: (x: number, policy: string, seed: number) => measure(at(x), policy, seed),
      }));
      return runSweeps(sweeps, setup, onProgress);
    },
  };
}

function managerFor(policy: string): ProxyRun['manage'] {
  const { manager, copiesMax } = POLICIES.get(policy)!;
  const settings = { slotMs: DEFAULT_SLOT_MS, ageingMs: () => DEFAULT_AGEING_MS, copiesMax };
  return (holdings) => createManager(manager, holdings, settings);
}

/** Each title has one of the traces, a rate from 1.5 to 2.5 Mbit/s, and an exponential length. */
function drawCatalogue(traces: readonly Timeline[], seed: number): CatalogueEntry[] {
  const random = seededRandom(seed + CATALOGUE_SEED_OFFSET);
  const titles = Array.from({ length: TITLES }, () => ({
    trace: traces[Math.floor(random() * traces.length)]!,
    bytesPerSecond: PAPER_BYTES_PER_SECOND * (0.75 + 0.5 * random()),
    length: exponential(random, 1),
    streamsPerDisk: 0,
  }));
  for (const trace of traces) {
    const own = titles.filter((title) => title.trace === trace).sort((a, b) => a.bytesPerSecond - b.bytesPerSecond);
    // Streams only fall as the rate rises, so a search finds each run of titles that have the same count.
    const streamsAt = (index: number) => streamsPerGroup(trace, own[index]!.bytesPerSecond);
    for (let first = 0; first < own.length;) {
      const streams = streamsAt(first);
      const last = lastThatHolds(first, own.length - 1, (index) => streamsAt(index) === streams);
      while (first <= last) own[first++]!.streamsPerDisk = streams;
    }
  }
  return titles;
}
