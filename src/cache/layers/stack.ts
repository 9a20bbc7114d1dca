/** What a layer asks of each of its files. */
interface Held {
  readonly sizeBytes: number;
  readonly heldBytes: number;
}

/** Where one of the origin's files lies in a layered title. */
export interface Membership {
  /** The same for all the title's files. */
  readonly stack: string;
  /** From 1, the base, up to `layers`. */
  readonly number: number;
  readonly layers: number;
  /** How many `opener` and `media` files the layer has at the origin. */
  readonly files: number;
  /** The `opener` is the layer's first file. A `support`, such as a playlist, goes with its layer and adds no quality. */
  readonly role: 'opener' | 'media' | 'support';
}

/** The files of one layer that the cache knows. */
export class Layer<Title extends Held> {
  readonly titles = new Set<Title>();
  heldBytes = 0;
  /** The responses under way. */
  pins = 0;
  /** The latest viewing in which its opener was asked for. */
  private openedIn = 0;
  private files = 0;
  private readonly media = new Set<Title>();
  private mediaBytes = 0;

  constructor(
    readonly stack: Stack<Title>,
    readonly number: number,
  ) {}

  /** The files that nobody has asked for are taken to be like the others. */
  get sizeBytes(): number {
    const known = this.media.size;
    return known === 0 ? 0 : (this.mediaBytes * Math.max(known, this.files)) / known;
  }

  /** From 0 to 1. Each file counts alike. */
  get heldShare(): number {
    let sum = 0;
    for (const { heldBytes, sizeBytes } of this.heldBytes > 0 ? this.media : []) sum += heldBytes / (sizeBytes || 1);
    return sum === 0 ? 0 : sum / Math.max(this.media.size, this.files);
  }

  add(title: Title, { role, files }: Membership): void {
    this.titles.add(title);
    this.heldBytes += title.heldBytes;
    if (role === 'support') return;
    this.files = files;
    this.media.add(title);
    this.mediaBytes += title.sizeBytes;
  }

  delete(title: Title): void {
    this.titles.delete(title);
    this.heldBytes -= title.heldBytes;
    if (this.media.delete(title)) this.mediaBytes -= title.sizeBytes;
  }

  /**
   * Notes a request for its opener, and says whether that begins a viewing. One viewer may open every layer, at once or
   * by switching between them, so it takes a second request for the same opener to show a second viewer.
   */
  open(): boolean {
    const isNew = this.openedIn === this.stack.viewings;
    if (isNew) this.stack.viewings++;
    this.openedIn = this.stack.viewings;
    return isNew;
  }
}

/** A layered title. */
export class Stack<Title extends Held> {
  /** The base comes first. */
  readonly layers: readonly Layer<Title>[];
  viewings = 0;
  /** The policy's own. */
  note: unknown;

  constructor(
    readonly id: string,
    count: number,
  ) {
    this.layers = Array.from({ length: count }, (_, index) => new Layer(this, index + 1));
  }

  /** Paknikar's quality hit (section 3.5.1), n / L. A layer that is partly held counts in part. */
  get quality(): number {
    return this.layers.reduce((sum, layer) => sum + layer.heldShare, 0) / this.layers.length;
  }
}

/** What the viewings of layered titles found when they began. */
export class QualityTally {
  viewings = 0;
  /** Those that found something. */
  hits = 0;
  qualitySum = 0;

  /** The quality hit ratio. NaN before the first hit. */
  get ratio(): number {
    return this.qualitySum / this.hits;
  }

  count(quality: number): void {
    this.viewings++;
    if (quality > 0) this.hits++;
    this.qualitySum += quality;
  }
}
