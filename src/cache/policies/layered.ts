// Layered replacement (Paknikar, Kankanalli and Ramakrishnan, sections 3.3 and 5.2). A clip has the weight w of LRU, LFU
// or the hybrid, and its layer n has w / n. The lightest leaves first, so only a clip's top layer needs a place in the
// queue. The paper misprints both the weight and the order. A file that is in no layer is a clip of one layer.
//
// Departures. Only what a viewer is sent can be kept, so "in" says which layers may be: all of them, or one more for
// each viewing. A layer that is being sent stays, and so do those below it.
import type { PolicyEntry, Visit } from '../policy.js';
import type { Layer, Stack } from '../layers/stack.js';
import { CacheTitle, type CacheSpace } from '../space.js';
import { hybrid } from './hybrid.js';
import { AgeingQueue } from './shared/ageing-queue.js';
import { isMemo, QueuedPolicy } from './shared/queued-policy.js';
import { Clip, type Exponents } from './shared/weighted-policy.js';

interface Scheme {
  readonly summary: string;
  readonly takesLayers: boolean;
  readonly evictsLayers: boolean;
}

const SCHEMES: Readonly<Record<string, Scheme>> = {
  oioo: { summary: 'keeps and evicts all layers together', takesLayers: false, evictsLayers: false },
  oilo: { summary: 'keeps all layers, and evicts one at a time', takesLayers: false, evictsLayers: true },
  lilo: {
    summary: 'keeps one more layer per viewing, and evicts one at a time',
    takesLayers: true,
    evictsLayers: true,
  },
};

/** Its `title` stands for all its files: what that holds is what could be evicted now. */
class LayeredClip extends Clip {
  /** How many layers may be kept, where they come in one at a time. */
  allowed = 0;
  /** The stack's count when it was last looked at. */
  viewings = 0;
  /** The lowest layer of those that would leave next, counted from 1. */
  next = 1;

  constructor(
    readonly layers: readonly (Layer<CacheTitle> | CacheTitle)[],
    exponents: Exponents,
  ) {
    super(new CacheTitle({ key: '', sizeBytes: 0, segmentBytes: 1, bytesPerSecond: 0 }), exponents);
  }

  bytesUpTo(number: number): number {
    return this.layers.reduce((sum, { sizeBytes }, index) => (index < number ? sum + sizeBytes : sum), 0);
  }

  protected override logWeight(): number {
    return super.logWeight(Math.max(1, this.bytesUpTo(Infinity))) - Math.log(this.next);
  }
}

class LayeredPolicy extends QueuedPolicy<LayeredClip> {
  constructor(
    space: CacheSpace,
    private readonly queue: AgeingQueue<LayeredClip>,
    private readonly scheme: Scheme,
    private readonly exponents: Exponents,
  ) {
    super(space, queue);
  }

  protected newPlace(title: CacheTitle): LayeredClip {
    return new LayeredClip([title], this.exponents);
  }

  protected override placeOf(title: CacheTitle): LayeredClip {
    return title.layer ? this.clipOf(title.layer.stack) : super.placeOf(title);
  }

  override begin({ title, isFirst, nowMs }: Visit): void {
    const clip = this.placeOf(title);
    const viewings = title.layer?.stack.viewings ?? clip.viewings + Number(isFirst);
    if (viewings > clip.viewings) {
      clip.requests++;
      clip.allowed = Math.min(clip.layers.length, clip.allowed + 1);
    }
    clip.viewings = viewings;
    clip.sinceMs = nowMs;
    this.queue.put(this.appraise(clip));
  }

  pass({ title, nowMs }: Visit, from: number, to: number): void {
    if (title.held.gapFrom(from) >= to) return;
    const { takesLayers, evictsLayers } = this.scheme;
    const clip = this.placeOf(title);
    const number = title.layer?.number ?? 1;
    if (takesLayers && number > Math.max(1, clip.allowed)) return;
    if (clip.bytesUpTo(evictsLayers ? number : Infinity) > this.space.capacityBytes) return;
    this.queue.nowMs = nowMs;
    this.admit(title, from, to);
  }

  override end({ title, nowMs }: Visit): void {
    const clip = this.placeOf(title);
    clip.sinceMs = nowMs;
    this.queue.put(this.appraise(clip));
  }

  override lost(title: CacheTitle): void {
    this.queue.recount(this.appraise(this.placeOf(title)));
  }

  regrouped(title: CacheTitle, before: Layer<CacheTitle> | undefined): void {
    const old = before ? this.clipOf(before.stack) : (title.note as LayeredClip | undefined);
    title.note = undefined;
    if (old && before) this.queue.put(this.appraise(old));
    else if (old) this.queue.remove(old);
    const clip = this.placeOf(title);
    if (old) clip.sinceMs = Math.max(clip.sinceMs, old.sinceMs);
    if (old && title.heldBytes > 0) this.recall(clip, clip.sinceMs, this.remember(old));
    this.queue.put(this.appraise(clip));
  }

  override makeRoom(bytes: number, nowMs = this.queue.nowMs): void {
    this.queue.nowMs = nowMs;
    super.makeRoom(bytes);
  }

  protected override trim(clip: LayeredClip): void {
    for (const layer of clip.layers.slice(clip.next - 1).reverse()) {
      for (const title of layer instanceof CacheTitle ? [layer] : layer.titles) this.space.evict(title);
    }
    clip.allowed = Math.min(clip.allowed, clip.next - 1);
    this.appraise(clip);
  }

  protected override remember(clip: LayeredClip): number[] {
    return [clip.requests, clip.sinceMs];
  }

  protected override recall(clip: LayeredClip, nowMs: number, memo: readonly number[] | undefined): void {
    const [requests = 1, sinceMs = nowMs] = isMemo(memo, 2) ? memo : [];
    clip.requests = Math.max(clip.requests, requests);
    clip.sinceMs = Math.max(clip.sinceMs, Math.min(nowMs, sinceMs));
    clip.allowed = Math.max(clip.allowed, 1 + clip.layers.findLastIndex(({ heldBytes }) => heldBytes > 0));
    this.appraise(clip);
  }

  private clipOf(stack: Stack<CacheTitle>): LayeredClip {
    const clip = stack.note instanceof LayeredClip ? stack.note : new LayeredClip(stack.layers, this.exponents);
    return (stack.note = clip);
  }

  /** Works out what could be evicted, and what would be first. The queue must be told next. */
  private appraise(clip: LayeredClip): LayeredClip {
    const { layers, title } = clip;
    const { evictsLayers } = this.scheme;
    const pinned = 1 + layers.findLastIndex(({ pins }) => pins > 0);
    const spared = evictsLayers || pinned === 0 ? pinned : layers.length;
    title.heldBytes = layers.reduce((sum, { heldBytes }, index) => (index < spared ? sum : sum + heldBytes), 0);
    clip.next = evictsLayers ? Math.max(1, 1 + layers.findLastIndex(({ heldBytes }) => heldBytes > 0)) : 1;
    return clip;
  }
}

/** Each weight is a case of the hybrid's, which takes its exponents from its parameters. */
const WEIGHTS: Readonly<Record<string, Exponents | undefined>> = {
  lru: { frequency: 0, size: 0, recency: -1 },
  lfu: { frequency: 1, size: 0, recency: 0 },
  hybrid: undefined,
};

/** From `lru-oioo` to `hybrid-lilo`. */
export const LAYERED_POLICIES = Object.entries(WEIGHTS).flatMap(([weight, fixed]) =>
  Object.entries(SCHEMES).map(([name, scheme]): [string, PolicyEntry] => [
    `${weight}-${name}`,
    {
      summary: `${scheme.summary}, by ${weight} (Paknikar)`,
      parameters: fixed ? {} : hybrid.parameters,
      create(space, { parameters: { frequency, size, recency } }) {
        const exponents = fixed ?? { frequency: frequency!, size: size!, recency: recency! };
        return new LayeredPolicy(space, new AgeingQueue(), scheme, exponents);
      },
    },
  ]),
);
