import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { exponential, seededRandom } from '../base/random.js';
import type { Curve } from '../dashboard/overview.js';
import { sampler, zipfShares } from '../simulation/zipf.js';

const ZIPF_EXPONENT = 1.1;
/** Arrivals swell and ebb around about what the array carries, beginning on the way up. */
const ARRIVALS = { perSecond: 1.2, swing: 0.7, periodMs: 120_000 };
/** Then the least watched title becomes the most watched, so that copies have to move. */
const FASHION_MS = 75_000;
const WATCH_MS = { least: 25_000, most: 60_000 };
/** A player fetches two steps of the curve at a time, and keeps this much in hand. */
const STEPS_PER_RANGE = 2;
const BUFFER_MS = 4000;

export interface Film {
  readonly url: string;
  readonly sizeBytes: number;
  readonly curve: Curve;
}

/** Viewers who come at random, choose by Zipf's law, and fetch ranges over HTTP at the pace of play. */
export class Crowd {
  readonly counts = { watching: 0, admitted: 0, refused: 0, failed: 0 };
  private readonly random = seededRandom(1);

  constructor(
    private readonly origin: string,
    private readonly films: readonly Film[],
  ) {}

  /** Resolves once the signal has ended it and everyone has gone. */
  async run(signal: AbortSignal): Promise<void> {
    const { films, random } = this;
    const pool = new Pool(this.origin);
    const drawRank = sampler(zipfShares(films.length, ZIPF_EXPONENT), random);
    const beganAtMs = performance.now();
    setMaxListeners(0, signal);
    for (let number = 1; !signal.aborted; number++) {
      const elapsedMs = performance.now() - beganAtMs;
      const film = films.at((drawRank() - Math.floor(elapsedMs / FASHION_MS)) % films.length)!;
      this.watch(pool, film, number, signal).catch(() => signal.aborted || this.counts.failed++);
      const tide = 1 + ARRIVALS.swing * Math.sin((2 * Math.PI * elapsedMs) / ARRIVALS.periodMs);
      await sleep(exponential(random, 1000 / (ARRIVALS.perSecond * tide)), undefined, { signal }).catch(
        () => undefined,
      );
    }
    await pool.destroy();
  }

  private async watch(pool: Pool, { url, sizeBytes, curve }: Film, number: number, signal: AbortSignal): Promise<void> {
    const { counts } = this;
    const watchMs = WATCH_MS.least + this.random() * (WATCH_MS.most - WATCH_MS.least);
    // RFC 5737 keeps these addresses for examples. They are only written in a header.
    const client = { 'x-forwarded-for': `192.0.2.${1 + (number % 254)}`, 'user-agent': 'rondo demo' };
    let offset = 0;
    const fetchRange = async (step: number) => {
      const rates = curve.bytesPerSecond.slice(step, step + STEPS_PER_RANGE);
      const end = Math.min(
        sizeBytes,
        offset + Math.round(rates.reduce((sum, rate) => sum + (rate * curve.stepMs) / 1000, 0)),
      );
      const headers = { ...client, range: `bytes=${offset}-${end - 1}` };
      const { statusCode, body } = await pool.request({ method: 'GET', path: `${url}?viewer=${number}`, headers });
      await body.arrayBuffer();
      offset = end;
      if (statusCode !== 206 && (statusCode !== 503 || step > 0)) throw new Error(`the answer was ${statusCode}`);
      return statusCode === 206;
    };
    if (!(await fetchRange(0))) {
      counts.refused++;
      return;
    }
    const playedFromMs = performance.now();
    counts.admitted++;
    counts.watching++;
    try {
      for (
        let step = STEPS_PER_RANGE;
        step * curve.stepMs < Math.min(watchMs, curve.durationMs);
        step += STEPS_PER_RANGE
      ) {
        await sleep(Math.max(0, playedFromMs + step * curve.stepMs - BUFFER_MS - performance.now()), undefined, {
          signal,
        });
        await fetchRange(step);
      }
    } finally {
      counts.watching--;
    }
  }
}
