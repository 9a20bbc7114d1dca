import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { configSchema } from '../../src/daemon/config-schema.js';
import { Site } from '../../src/daemon/site.js';
import { createManager } from '../../src/replication/managers/index.js';
import { newDisks } from '../support/array.js';
import { libraryOf, serve } from '../support/daemon.js';
import { startOrigin } from '../support/origin.js';
import { startRedis } from '../support/redis.js';
import { scratchFolder } from '../support/scratch.js';
import { certify, KEY } from '../support/site.js';

vi.mock('../../src/replication/managers/index.js', { spy: true });

/** Applied by the process's own logger, which the daemon is only handed. */
const LOGGER_KEYS = ['log.level', 'log.format'];

function keysOf({ def }, key = '') {
  const inner = def.innerType ?? def.in ?? def.element;
  if (inner) return keysOf(inner, key);
  if (!def.shape) return [key.slice(1)];
  return Object.entries(def.shape).flatMap(([name, schema]) => keysOf(schema, `${key}.${name}`));
}

/** In an array of tables, it is the first that changes. */
function withValue(settings, key, value) {
  const changed = structuredClone(settings);
  const names = key.split('.');
  const table = names.slice(0, -1).reduce((outer, name) => [(outer[name] ??= {})].flat()[0], changed);
  table[names.at(-1)] = value;
  return changed;
}

test('every key is either applied by a reload, or reported as needing a restart', async (context) => {
  const [folder, other] = [scratchFolder(), libraryOf({})];
  const [disk, spare, third] = await newDisks(3);
  const secretFile = join(folder, 'secret');
  writeFileSync(secretFile, KEY);
  const [tls, renewed] = [certify(context), certify(context)];
  const settings = {
    library: [{ path: libraryOf({}), model: 'ssd' }],
    disk: [disk, spare].map((path) => ({ path, model: 'ssd' })),
    origin: { url: (await startOrigin({})).url },
    replication: { titles: [{ prefix: 'news/', ageing: '1h' }] },
    cache: { policy: 'prefix', layers: [{ files: ['a', 'b'] }] },
    cluster: { redis: (await startRedis(context)).url, advertise: 'http://127.0.0.1:1' },
    ...{ tls, media: { ffprobe: false }, rtsp: { listen: '127.0.0.1:0' } },
  };
  const opened = vi.spyOn(Site.prototype, 'open');
  const { reload } = await serve(settings);
  const [site] = opened.mock.contexts;
  const { engine, storage } = site.parts;
  const { cache } = storage.proxy;
  const { cluster } = storage.clustering;
  const manager = () => createManager.mock.lastCall;
  const limit = (name) => () => site.routes.quotas.limits[name];

  const needRestart = {
    ...{ listen: '127.0.0.1:1', state: folder, memory: '128MiB', 'admin.socket': join(folder, 'socket') },
    ...{ 'library.model': 'nvme', 'library.emulate': 'ssd', 'disk.model': 'nvme', 'disk.emulate': 'ssd' },
    ...{ 'scheduler.round': '1s', 'scheduler.work_ahead': false, 'scheduler.depth': '30s', 'jobs.reserve': 0.1 },
    ...{ 'origin.url': 'http://127.0.0.1:1/', 'origin.redirects_to': ['http://127.0.0.1:1'], 'origin.timeout': '1s' },
    ...{ 'origin.headers': { A: 'b' }, 'origin.ca_file': tls.certificate, 'origin.connections': 1 },
    ...{ 'cache.memory_share': 0.5, 'faults.timeout': '1m', 'cluster.redis': 'redis://127.0.0.1:1' },
    ...{ 'cluster.advertise': 'http://127.0.0.1:2', 'cluster.name': 'other', 'cluster.ca_file': tls.certificate },
    ...{ 'cluster.secret': KEY, 'cluster.secret_file': secretFile },
    ...{ 'media.fallback_rate': '1Mbit', 'media.ffprobe': true },
    ...{ 'rtsp.listen': '127.0.0.1:1', 'rtsp.rtp_port': 8000 },
  };
  /** The new value, where it is used, and what that must become. */
  const applied = {
    'library.path': [other, () => storage.catalog.libraries[0].path, other],
    'library.allow_links_to': [[other], () => storage.catalog.libraries[0].allowLinksTo, [other]],
    'disk.capacity': ['1MiB', () => storage.workshop.array.disks[0].capacityBytes, 1 << 20],
    'scheduler.epsilon': [1e-3, () => engine.admission.epsilon, 1e-3],
    'scheduler.reserve': [0.2, () => engine.disks[0].ledger.rules.reserve, 0.2],
    'placement.width': [2, () => storage.workshop.sites.width, 2],
    'placement.copies': [2, () => storage.workshop.placement.copies, 2],
    'replication.manager': ['none', () => manager()[0], 'none'],
    'replication.slot': ['1s', () => manager()[2].slotMs, 1000],
    'replication.ageing': ['1s', () => manager()[2].ageingMs('a'), 1000],
    'replication.titles.prefix': ['sport/', () => manager()[2].ageingMs('sport/a'), 3_600_000],
    'replication.titles.ageing': ['1s', () => manager()[2].ageingMs('news/a'), 1000],
    'jobs.scrub_every': ['never', () => storage.schedule.everyMs, Infinity],
    'origin.queries': ['drop', () => storage.proxy.nameOf('a?b').key, 'a'],
    'origin.fresh': ['1s', () => cache.settings.freshMs, 1000],
    'origin.link': ['8Mbit', () => cache.settings.linkBytesPerSecond, 1e6],
    'cache.capacity': ['1MiB', () => cache.grounds.capacityBytes, 1 << 20],
    'cache.policy': ['lru', () => cache.register.policy.name, 'lru'],
    'cache.parameters': [{ share: 0.5 }, () => cache.register.policy.parameters.share, 0.5],
    'cache.segment': ['64KiB', () => cache.settings.segmentBytes, 65536],
    'cache.staging_share': [0.1, () => cache.grounds.bounds.stagingShare, 0.1],
    'cache.hls_layers': [false, () => cache.register.layering.settings.readsHls, false],
    'cache.layers.files': [['c', 'd'], () => cache.register.layering.settings.declared, [['c', 'd']]],
    'cluster.public_url': ['http://a', () => cluster.parts.standing().publicUrl, 'http://a'],
    'cluster.weight': ['1MiB', () => cluster.hosts.self.weight, 1 << 20],
    'cluster.broker': ['relay', () => cluster.redirects, false],
    'cluster.hot_viewings': [9, () => cluster.heat.rule.viewings, 9],
    'cluster.hot_within': ['1s', () => cluster.heat.rule.withinMs, 1000],
    'stop.drain': ['1s', () => site.config.stop.drain, 1000],
    'admin.token': [KEY, () => site.routes.token, KEY],
    'admin.token_file': [secretFile, () => site.routes.token, KEY],
    'network.link': [
      '8Mbit',
      () => [engine.admission.budget.linkBytesPerSecond, site.sending.pacer?.bytesPerSecond],
      [1e6, 1e6],
    ],
    'viewers.resume': ['1s', () => [site.viewers.resumeMs, site.sending.silenceMs], [1000, 1000]],
    'viewers.queue_wait': ['5s', () => engine.queueWaitMs, 5000],
    'viewers.convoys': [true, () => engine.boarding.isOn, true],
    'viewers.cookie': [false, () => site.routes.media.parts.setsCookie(), false],
    'http.cors_origins': [['*'], () => site.routes.corsOrigins, ['*']],
    'http.trusted_proxies': [['192.0.2.1'], () => site.routes.clients.proxies.has('192.0.2.1'), true],
    'rtsp.timeout': ['1s', () => site.rtsp.server.parts.limits().timeoutMs, 1000],
    'rtsp.public_url': ['rtsp://a:1', () => cluster.parts.standing().rtspUrl, 'rtsp://a:1'],
    'signing.keys': [[KEY], () => site.routes.tickets.rules.keys, [KEY]],
    'signing.key_file': [secretFile, () => site.routes.tickets.rules.keys, [KEY]],
    'signing.grace': ['0s', () => site.routes.tickets.rules.graceMs, 0],
    'limits.connections': [7, limit('connections'), 7],
    'limits.connections_per_address': [7, limit('connectionsPerAddress'), 7],
    'limits.viewers_per_address': [7, limit('viewersPerAddress'), 7],
    'limits.viewer_share': [1, limit('viewerShare'), 1],
    'limits.exempt': [['192.0.2.1'], () => limit('exempt')().has('192.0.2.1'), true],
    'limits.header_size': ['1KiB', () => site.server.maxHeaderSize, 1024],
    'limits.header_timeout': ['1s', () => site.server.headersTimeout, 1000],
    'log.access': [join(folder, 'log'), () => site.files.accessLog?.path, join(folder, 'log')],
  };
  const together = ['tls.certificate', 'tls.key', 'disk.path', 'cluster.parent'];
  const covered = [...Object.keys({ ...needRestart, ...applied }), ...together, ...LOGGER_KEYS];
  expect(covered.sort()).toEqual(keysOf(configSchema).sort());

  const running = storage.config;
  for (const [key, value] of Object.entries(needRestart)) {
    expect(await reload(withValue(settings, key, value))).toEqual([key]);
    expect(storage.config, key).toEqual(running);
  }
  for (const [key, [value, probe, wanted]] of Object.entries(applied)) {
    await reload();
    expect(probe(), key).not.toEqual(wanted);
    expect(await reload(withValue(settings, key, value)), key).toEqual([]);
    expect(probe(), key).toEqual(wanted);
  }
  const parented = { ...settings.cluster, secret: KEY, parent: 'http://127.0.0.1:2' };
  expect(await reload({ cluster: parented })).toEqual(['cluster.secret', 'cluster.parent']);
  const { cert } = site.server;
  expect(await reload({ tls: renewed, disk: [...settings.disk, { path: third, model: 'ssd' }] })).toEqual([]);
  expect([site.server.cert === cert, storage.workshop.array.disks.length]).toEqual([false, 3]);
});
