import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { newDisks, serveArray } from '../support/array.js';
import { eventually, noise } from '../support/daemon.js';
import { serveFilm } from '../support/full-server.js';
import { needProgram } from '../support/needs.js';
import { startOrigin } from '../support/origin.js';
import { freePort } from '../support/ports.js';
import { MIB, serveProxy } from '../support/proxy.js';

const textOf = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

async function scrape({ get }) {
  const text = String((await get('/metrics')).body);
  const samples = [...text.matchAll(/^([^#\s].*) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]);
  return { text, samples: Object.fromEntries(samples) };
}

test('the metrics count viewers, refusals, starts and rounds', async () => {
  const daemon = await serveFilm({ network: { link: '70Mbit' } });
  expect((await scrape(daemon)).samples).toMatchObject({ rondo_viewers: 0, rondo_admissions_total: 0, rondo_ready: 1 });
  await daemon.fill();
  const disk = `disk="${(await daemon.status()).disks[0].id}"`;
  await eventually(async () => {
    const { samples } = await scrape(daemon);
    expect(samples).toMatchObject({
      rondo_viewers: 3,
      rondo_admissions_total: 3,
      'rondo_refusals_total{resource="network"}': 1,
      'rondo_refusals_total{resource="disk"}': 0,
      'rondo_start_delay_seconds_count{kind="start"}': 3,
      rondo_link_capacity_bytes_per_second: 70e6 / 8,
      [`rondo_disk_viewers{${disk}}`]: 3,
      [`rondo_disk_headroom_viewers{${disk}}`]: 0,
      [`rondo_disk_round_seconds_bucket{${disk},le="+Inf"}`]: samples[`rondo_disk_round_seconds_count{${disk}}`],
    });
    expect(samples.rondo_link_reserved_bytes_per_second / (60e6 / 8)).toBeCloseTo(1, 2);
    for (const name of ['round_seconds_count', 'round_seconds_sum', 'read_bytes_total'])
      expect(samples[`rondo_disk_${name}{${disk}}`], name).toBeGreaterThan(0);
    expect(samples.rondo_buffer_used_bytes).toBeGreaterThan(0);
  });
});

test('with an array, a cache, a cluster and RTSP, promtool accepts them, and the rules and the manual name what exists', async (context) => {
  const promtool = needProgram(context, 'promtool');
  const origin = await startOrigin({ 'a.bin': noise(MIB) });
  const daemon = await serveProxy(origin, {
    network: { link: '1Gbit' },
    cache: { layers: [{ files: ['a.bin', 'b.bin'] }] },
    cluster: { redis: 'redis://127.0.0.1:' + (await freePort()), advertise: 'http://127.0.0.1:1' },
    rtsp: { listen: '127.0.0.1:0' },
  });
  await daemon.add('own.bin', noise(1000));
  await daemon.run('scrub');
  for (let i = 0; i < 2; i++) await daemon.get('/media/a.bin');
  const { text, samples } = await scrape(daemon);
  expect(samples).toMatchObject({
    rondo_cache_hit_ratio: 0.5,
    rondo_cache_quality_hit_ratio: 0.5,
    rondo_cache_sent_bytes_total: 2 * MIB,
    'rondo_array_titles{state="good"}': 1,
    [`rondo_array_disk_state{path="${daemon.disks[0]}",state="online"}`]: 1,
  });
  const { status, stdout, stderr } = spawnSync(promtool, ['check', 'metrics'], { input: text, encoding: 'utf8' });
  expect([status, stdout + stderr]).toEqual([0, '']);

  // The least lead is there only while somebody plays.
  const names = [...text.match(/(?<=^# TYPE )\w+/gm), 'rondo_viewer_least_lead_seconds'];
  const used = textOf('systemd/rondo-alerts.yml').match(/rondo_\w+/g);
  expect(names).toEqual(expect.arrayContaining(used.map((name) => name.replace(/_bucket$/, ''))));
  const documented = textOf('docs/monitoring.md').match(/(?<=`)(rondo|process)_\w+/g);
  expect(new Set(documented)).toEqual(new Set(names));
});

test('a path with quotes and a line break stays one label', async () => {
  const [folder] = await newDisks(1);
  const path = `${folder}/a"b\\\nrondo_ready 0`;
  const { samples } = await scrape(await serveArray([folder, path]));
  expect(samples.rondo_ready).toBe(1);
  expect(samples[`rondo_array_disk_state{path=${JSON.stringify(path)},state="missing"}`]).toBe(1);
});
