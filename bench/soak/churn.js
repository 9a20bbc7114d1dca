// What the soak's viewers and operators do.
import { once, setMaxListeners } from 'node:events';
import fs from 'node:fs';
import { get, request } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { exponential } from '../../dist/base/random.js';
import { replaceFile, sizeOf } from './stock.js';

const SILENCE_MS_MAX = 60_000;
const POLLED = ['/', '/metrics', '/api/status', '/api/overview', '/api/titles', '/api/cache', '/api/jobs', '/readyz'];

export class Churn {
  /** How often each thing has happened. */
  tally = {};
  faults = [];
  #underWay = new Set();
  #viewers = 0;

  /** `site` has the daemon's `url`, `token` and `library`, a `scratch` folder, `paths` by kind, and `reload()`. */
  constructor(site, stock, random) {
    Object.assign(this, { site, stock, random, all: Object.values(site.paths).flat() });
  }

  /** Resolves when all that was begun before the signal has ended. */
  async run(signal) {
    const { library, added, origin } = this.site.paths;
    const meanGapsMs = [
      [400, () => this.watch(this.pick(this.all))],
      [500, () => this.poll()],
      [700, () => this.hangUpEarly(this.pick(this.all))],
      [15_000, () => this.crowd(this.pick(this.all))],
      [4000, () => this.changeFile(this.pick(library))],
      [6000, () => this.changeAtOrigin(this.pick(origin))],
      [6000, () => this.addAnew(this.pick(added))],
      [10_000, () => this.abandonUpload()],
      [6000, () => this.change('purges', 'POST', '/api/cache/purge', JSON.stringify({ path: this.pick(origin) }))],
      [20_000, () => this.change('loads', 'POST', '/api/cache/load', JSON.stringify({ path: this.pick(origin) }))],
      [30_000, () => this.change('scrubs', 'POST', '/api/scrub', JSON.stringify({ path: this.pick(added) }))],
      [10_000, async () => this.count('reloads', this.site.reload())],
    ];
    setMaxListeners(meanGapsMs.length, signal);
    const repeat = async ([meanMs, act]) => {
      while (await sleep(exponential(this.random, meanMs), true, { signal }).catch(() => false)) {
        const acting = act().catch((error) => this.faults.push(error.message));
        this.#underWay.add(acting);
        acting.then(() => this.#underWay.delete(acting));
      }
    };
    await Promise.all(meanGapsMs.map(repeat));
    await Promise.all(this.#underWay);
  }

  count(name, by = 1) {
    this.tally[name] = (this.tally[name] ?? 0) + by;
  }

  /** The first are the more popular. */
  pick(list) {
    return list[Math.floor(this.random() ** 1.5 * list.length)];
  }

  async watch(path, jumps = Math.floor(this.random() * 3)) {
    this.count('viewers');
    const viewer = `viewer-${this.#viewers++}`;
    const headers = { 'user-agent': viewer, ...(this.random() < 0.7 && { 'x-playback-session-id': viewer }) };
    await this.play(path, headers);
    for (let jump = 0; jump < jumps; jump++) {
      this.count('jumps');
      const from = Math.floor(this.random() * 0.9 * sizeOf(this.stock.latest(path)));
      await this.play(path, { ...headers, range: `bytes=${from}-` });
    }
  }

  /** Takes a response, or some of it, perhaps with a pause, and compares every byte. */
  async play(path, headers) {
    const wantedBytes = this.random() < 0.25 ? Infinity : this.random() * 600_000;
    let pauseMs = this.random() < 0.2 ? this.random() * 8000 : 0;
    const sent = get(`${this.site.url}/media/${path}`, { headers, agent: false, timeout: SILENCE_MS_MAX });
    sent.on('timeout', () => sent.destroy(new Error(`${path}: nothing came for ${SILENCE_MS_MAX / 1000} s`)));
    const [response] = await once(sent, 'response');
    let failure;
    sent.on('error', (error) => (failure = error));
    this.count(`answers ${response.statusCode}`);
    if (response.statusCode === 500) this.faults.push(`${path}: 500, ${await response.toArray()}`);
    if (response.statusCode > 206) return void sent.destroy();
    const range = /(\d+)-\d+\/(\d+)/.exec(response.headers['content-range']);
    const [from, size] = (range?.slice(1) ?? [0, response.headers['content-length']]).map(Number);
    let taken = 0;
    try {
      for await (const bytes of response) {
        if (!this.stock.holds(path, size, from + taken, bytes)) {
          return void this.faults.push(`${path} of ${size} bytes: a wrong byte at or after ${from + taken}`);
        }
        this.count('bytes compared', bytes.length);
        if ((taken += bytes.length) > wantedBytes) return this.count('hang-ups in mid-body');
        if (pauseMs > 0) this.count('pauses', await sleep(pauseMs, 1));
        pauseMs = 0;
      }
      this.count('whole responses');
    } catch {
      if (failure && !failure.code) throw failure;
      // The daemon's right, when the title has changed or the origin has failed.
      this.count('responses cut short');
    }
  }

  async hangUpEarly(path) {
    const sent = get(`${this.site.url}/media/${path}`, { agent: false }).on('error', () => {});
    await sleep(this.random() * 20);
    sent.destroy();
    this.count('hang-ups at the start');
  }

  async crowd(path) {
    this.count('crowds');
    await Promise.all(Array.from({ length: 20 }, () => sleep(this.random() * 1000).then(() => this.watch(path, 0))));
  }

  async poll() {
    const route = this.random() < 0.2 ? `/api/title?path=${this.pick(this.all)}` : this.pick(POLLED);
    await this.change('polls', 'GET', route);
  }

  async change(name, method, route, body) {
    const { url, token } = this.site;
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
    const signal = AbortSignal.timeout(SILENCE_MS_MAX);
    const response = await fetch(url + route, { method, headers, body, signal }).catch((error) => {
      throw new Error(`${method} ${route}: ${error.cause?.message ?? error.message}`);
    });
    const text = await response.text();
    if (response.status === 500) throw new Error(`${method} ${route}: 500, ${text}`);
    this.count(response.ok ? name : `${name} refused with ${response.status}`);
  }

  async changeFile(path) {
    const file = join(this.site.library, path);
    this.count('files changed');
    if (this.random() < 0.2) await fs.promises.rm(file, { force: true }).then(() => sleep(3000));
    else if (this.random() < 0.3 && fs.existsSync(file)) {
      // In place, which ends the responses that are under way.
      return fs.promises.utimes(file, new Date(), new Date()).catch(() => {});
    }
    const parts = this.stock.renew(path);
    await replaceFile(file, parts, join(this.site.scratch, String(sizeOf(parts))));
  }

  async changeAtOrigin(path) {
    this.stock.renew(path);
    this.count('changes at the origin');
  }

  async addAnew(path) {
    await this.change('removals', 'DELETE', `/api/titles/${path}`);
    await this.change('adds', 'PUT', `/api/titles/${path}`, Buffer.concat(this.stock.renew(path)));
  }

  async abandonUpload() {
    const headers = { authorization: `Bearer ${this.site.token}`, 'content-length': 2_000_000 };
    const url = `${this.site.url}/api/titles/abandoned/${this.#viewers++}.wav`;
    const sent = request(url, { method: 'PUT', headers, agent: false }).on('error', () => {});
    sent.write(Buffer.alloc(500_000));
    await sleep(this.random() * 1000);
    sent.destroy();
    this.count('uploads abandoned');
  }
}
