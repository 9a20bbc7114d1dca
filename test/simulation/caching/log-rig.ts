import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { workloadOf } from '../../../src/simulation/caching/logs/log-workload.js';
import { readLogs } from '../../../src/simulation/caching/logs/read-logs.js';
import { scratchFolder } from '../../support/scratch.js';

export const START_MS = Date.UTC(2025, 2, 4, 10);

/** Each request is [seconds since START_MS, key, from, to, whether it begins a viewing]. */
export async function load(contents, options = {}, folder = scratchFolder()) {
  const paths = [contents].flat().map((content, index) => {
    writeFileSync(join(folder, `log${index}`), content);
    return join(folder, `log${index}`);
  });
  const { files, records } = await readLogs(paths, options);
  const workload = workloadOf(records, { segmentBytes: 1 << 20, bytesPerSecond: 1e6, viewingGapMs: 300_000 });
  const { titles } = workload;
  const [requests, durationsMs] = [[], []];
  workload.forEach((atMs, title, from, to, durationMs, isFirst) => {
    requests.push([(atMs - START_MS) / 1000, titles[title].key, from, to, isFirst]);
    durationsMs.push(durationMs);
  });
  return { files, records, titles, requests, durationsMs, sizes: titles.map(({ sizeBytes }) => sizeBytes) };
}

export function entry(
  second,
  target,
  status,
  bytes,
  { client = '192.0.2.1', method = 'GET', rest = ' "-" "mpv"' } = {},
) {
  const clock = new Date(START_MS + 1000 * second).toISOString().slice(11, 19);
  return `${client} - - [04/Mar/2025:${clock} +0000] "${method} ${target} HTTP/1.1" ${status} ${bytes}${rest}\n`;
}
