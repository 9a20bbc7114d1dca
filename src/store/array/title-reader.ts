/** Reads a title in order from whatever is left of its copies. A block is the same unit in every stripe of any width. */
import { FileChangedError } from '../../disk/disk.js';
import { STRIPE_UNIT_BYTES, stripeAt, stripeMap } from '../../scheduler/striping.js';
import { scatter, type Window } from '../stripe-window.js';
import { DamagedFileError, DiskOutError, NoGoodCopyError } from './errors.js';
import { faultOf, type Health } from './health.js';
import type { Stripe, Title } from './inventory.js';
import { closeWhenOpen, openData, type OpenStripe } from './stripe-files.js';
import { allEnded, unlessAborted } from './waiting.js';

const WINDOW_BYTES_MAX = 16 * 2 ** 20;

/** The stripes that are worth trying, by copy, the soundest first. */
export function sourcesOf(title: Title): Stripe[] {
  const rank = (stripe: Stripe) => (stripe.fault ? 2 : stripe.copy.state === 'good' ? 0 : 1);
  return title.copies
    .flatMap(({ stripes }) => stripes.filter((stripe): stripe is Stripe => stripe?.reachable === true))
    .sort((a, b) => rank(a) - rank(b));
}

export async function* readTitle(
  title: Title,
  health: Health,
  signal: AbortSignal | undefined,
): AsyncGenerator<Uint8Array> {
  const reader = new TitleReader(title, health, signal);
  try {
    for (let from = 0; from < title.sizeBytes;) {
      signal?.throwIfAborted();
      const bytes = await unlessAborted(reader.readWindow(from), signal);
      from += bytes.length;
      yield bytes;
    }
  } finally {
    reader.close();
  }
}

class TitleReader {
  private readonly openings = new Map<Stripe, Promise<OpenStripe>>();
  /** The latest error that was not the fault of a stripe, and so may not come again. */
  private passingError: Error | undefined;

  constructor(
    private readonly title: Title,
    private readonly health: Health,
    private readonly signal: AbortSignal | undefined,
  ) {}

  close(): void {
    this.openings.forEach(closeWhenOpen);
    this.openings.clear();
  }

  async readWindow(from: number): Promise<Uint8Array> {
    const { title } = this;
    const [best] = sourcesOf(title);
    const rowBytes = best ? best.disk!.access!.turnBytes * best.copy.stripes.length : STRIPE_UNIT_BYTES;
    const window = { from, bytes: new Uint8Array(Math.min(rowBytes, WINDOW_BYTES_MAX, title.sizeBytes - from)) };
    const lacking = new Set<number>();
    for (let at = 0; at < window.bytes.length; at += STRIPE_UNIT_BYTES) lacking.add(from + at);
    this.passingError = undefined as Error | undefined;
    // A bad block fails the whole read that it is in, so what no stripe gave in bulk is asked for block by block.
    await this.fill(window, lacking, false);
    await this.fill(window, lacking, true);
    const [offset] = lacking;
    if (offset === undefined) return window.bytes;
    throw (
      this.passingError ??
      new NoGoodCopyError(
        `no copy of ${title.path} has a good block at byte ${offset}; bring back its disks, or add it again`,
      )
    );
  }

  /** Asks each stripe at most once for each block. Stripes that have different blocks are read in parallel. */
  private async fill(window: Window, lacking: Set<number>, singly: boolean): Promise<void> {
    const asked = new Map<Stripe, Set<number>>();
    while (lacking.size > 0) {
      const sources = sourcesOf(this.title);
      const shares = new Map<Stripe, number[]>();
      for (const block of lacking) {
        const stripe = sources.find(
          (each) => stripeAt(block, each.copy.stripes.length) === each.manifest.stripe && !asked.get(each)?.has(block),
        );
        if (!stripe) continue;
        asked.set(stripe, (asked.get(stripe) ?? new Set<number>()).add(block));
        shares.set(stripe, [...(shares.get(stripe) ?? []), block]);
      }
      if (shares.size === 0) return;
      await allEnded(
        [...shares].map(async ([stripe, blocks]) => {
          const runBytesMax = singly ? STRIPE_UNIT_BYTES : (stripe.disk?.access?.turnBytes ?? STRIPE_UNIT_BYTES);
          for (const run of runsOf(blocks, stripe.copy.stripes.length, runBytesMax)) {
            if (await this.readRun(stripe, run, window)) for (const block of run) lacking.delete(block);
          }
        }),
      );
    }
  }

  private async readRun(stripe: Stripe, run: readonly number[], window: Window): Promise<boolean> {
    this.signal?.throwIfAborted();
    const map = stripeMap(stripe.manifest.stripe, stripe.copy.stripes.length);
    const offset = map.toStripe(run[0]!);
    const length = map.toStripe(Math.min(this.title.sizeBytes, run.at(-1)! + STRIPE_UNIT_BYTES)) - offset;
    if (!this.openings.has(stripe)) this.openings.set(stripe, openData(stripe, 'background'));
    const opening = this.openings.get(stripe)!;
    try {
      const { volume, file } = await opening;
      if (offset + length > file.sizeBytes) throw new DamagedFileError(`${file.realPath} is too short`);
      scatter(await volume.read(file, offset, length), offset, map, window);
      return true;
    } catch (error) {
      this.health.stripeFailed(stripe, error);
      if (!faultOf(error) && !(error instanceof DiskOutError)) this.passingError = error as Error;
      // A file that has changed, or whose disk has been away, is good again only if it is opened again.
      const isStale = error instanceof DiskOutError || error instanceof FileChangedError;
      if (isStale && this.openings.delete(stripe)) closeWhenOpen(opening);
      return false;
    }
  }
}

/** Splits ascending blocks into those that are adjacent in their stripe. */
function runsOf(blocks: readonly number[], width: number, runBytesMax: number): number[][] {
  const runs: number[][] = [];
  for (const block of blocks) {
    const run = runs.at(-1);
    if (run?.at(-1) === block - width * STRIPE_UNIT_BYTES && run.length * STRIPE_UNIT_BYTES < runBytesMax)
      run.push(block);
    else runs.push([block]);
  }
  return runs;
}
