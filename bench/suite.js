// What the `benchmark` suites share.
import { fileURLToPath } from 'node:url';
import { Timeline } from '../dist/media/timeline.js';
import { loadTrace } from '../dist/media/traces/load-trace.js';

/** The synthetic traces, scaled to one mean rate. */
export function sampleTimelines(bytesPerSecond) {
  const load = async (name) => {
    const { frameBytes, fps } = await loadTrace(
      fileURLToPath(new URL(`../fixtures/traces/${name}.trace`, import.meta.url)),
      {},
    );
    const scale = bytesPerSecond / Timeline.ofFrames(frameBytes, fps).meanBytesPerSecond;
    return Timeline.ofFrames(
      frameBytes.map((bytes) => bytes * scale),
      fps,
    );
  };
  return Promise.all(['action', 'drama', 'news'].map(load));
}

export function runSuite(suite) {
  suite.on('cycle', ({ target: { name, stats, error } }) => {
    if (error) throw error;
    console.log(`${(1000 * stats.mean).toPrecision(3).padStart(8)} ms ±${stats.rme.toFixed(0).padStart(2)}%  ${name}`);
  });
  suite.run();
}
