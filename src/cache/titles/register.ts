import type { Log } from '../../base/log.js';
import { messageOf } from '../../base/errors.js';
import type { ManagedArray } from '../../store/array/managed-array.js';
import type { CachedFacts, CachedFile, CacheListener } from '../../store/cache/cached-file.js';
import { CacheBooks } from '../books.js';
import type { Depot } from '../keeping/depot.js';
import { Layering } from '../layers/layering.js';
import { Entry, notesSchema, type Notes } from './entry.js';
import type { PolicyFactory, PolicySettings } from '../policy.js';
import type { Relay } from '../fetching/relay.js';
import { CacheTitle, type SpaceListener } from '../space.js';

/** Objects of which nothing is held are remembered for the policy's sake, up to this many. */
const GHOSTS_MAX = 50_000;
/** Timelines are kept in memory for this many titles that are not in use. */
const SURVEYS_MAX = 256;

export interface PolicyChoice extends PolicySettings {
  readonly name: string;
  readonly create: PolicyFactory;
}

export type Memos = Readonly<Record<string, readonly number[] | undefined>>;

export interface RegisterParts {
  readonly log: Log;
  readonly array: Pick<ManagedArray, 'replicasAt' | 'removeTitle'>;
  readonly depot: Depot;
  readonly relayOf: (entry: Entry) => Relay | undefined;
}

/** The objects that the cache knows, one version of each, and the policy's books on them. */
export class Register implements CacheListener, SpaceListener {
  readonly entries = new Map<string, Entry>();
  readonly attendances = new Set<{ follow(): void }>();
  readonly layering: Layering;
  books: CacheBooks;
  /** What the policy had learnt before the last restart. */
  memos = new Map<string, readonly number[] | undefined>();
  evictedBytes = 0;
  /** Whether the policy is offered a title of which nothing is held. In a cluster, it may be another host's to keep. */
  mayKeep: (key: string) => boolean = () => true;
  /** Oldest first. */
  private readonly ghosts = new Set<Entry>();
  private readonly surveyed = new Set<Entry>();

  constructor(
    private readonly parts: RegisterParts,
    public policy: PolicyChoice,
  ) {
    this.books = new CacheBooks(policy.create, policy, 0, this);
    this.layering = new Layering({
      ...{ log: parts.log, entries: this.entries },
      assign: ({ title }, membership) => this.books.policy.assign(title, membership),
    });
  }

  /** A new version, in place of any other. */
  enter(facts: CachedFacts, notes: Notes): Entry {
    const old = this.entries.get(facts.key);
    const isAlike = old?.title.sizeBytes === facts.sizeBytes && old.title.segmentBytes === facts.segmentBytes;
    if (old) this.retire(old, isAlike);
    const title = isAlike ? old.title : new CacheTitle({ ...facts, bytesPerSecond: notes.bytesPerSecond });
    const entry = new Entry(facts, title, { layer: old?.notes.layer, ...notes });
    this.entries.set(entry.key, entry);
    this.layering.place(entry);
    return entry;
  }

  retire(entry: Entry, passesOn = false): void {
    if (entry.isRetired) return;
    const { title } = entry;
    this.books.lose(title);
    entry.isRetired = true;
    this.entries.delete(entry.key);
    this.ghosts.delete(entry);
    this.surveyed.delete(entry);
    this.memos.delete(entry.key);
    this.parts.depot.removeFile(entry);
    this.removeReplicas(entry);
    if (!passesOn) this.forget(entry);
  }

  /** Has the policy forget a title that no entry has any more, once its last viewer has gone. */
  forget({ key, title }: Entry): void {
    if (title.pins === 0 && this.entries.get(key)?.title !== title) this.books.policy.forget(title);
  }

  /** Clears up after an entry that has lost segments, or has gone out of use. */
  tidy(entry: Entry): void {
    if (entry.isRetired) return;
    if (!entry.isWhole) this.removeReplicas(entry);
    if (this.parts.relayOf(entry)?.demands.size) return;
    this.ghosts.delete(entry);
    if (entry.survey) touch(this.surveyed, entry, SURVEYS_MAX, (oldest) => (oldest.survey = undefined));
    if (entry.held.size > 0) return;
    this.parts.depot.removeFile(entry);
    entry.home = undefined;
    touch(this.ghosts, entry, GHOSTS_MAX, (oldest) => {
      if (oldest.held.size === 0 && !this.parts.relayOf(oldest)) this.retire(oldest);
    });
  }

  /** The books begin again, with what is held. What the old policy had learnt is lost. */
  changePolicy(policy: PolicyChoice): void {
    const { capacityBytes } = this.books.space;
    this.policy = policy;
    this.memos.clear();
    this.books = new CacheBooks(policy.create, policy, capacityBytes, this, this.books.policy.quality);
    for (const entry of this.entries.values()) {
      const { title: old } = entry;
      entry.title = new CacheTitle(old);
      entry.title.originBytesPerSecond = old.originBytesPerSecond;
      this.layering.place(entry);
      if (old.heldBytes > 0) this.books.adopt(entry.title, old.held.list(), Date.now());
    }
    for (const attendance of this.attendances) attendance.follow();
  }

  saveMemos(): Memos {
    const held = [...this.entries.values()].filter(({ title }) => title.heldBytes > 0);
    return Object.fromEntries([
      ...this.memos,
      ...held.map(({ key, title }) => [key, this.books.policy.memoOf(title)]),
    ]) as Memos;
  }

  kept({ key }: CacheTitle): void {
    const relay = this.parts.relayOf(this.entries.get(key)!);
    if (relay) this.parts.depot.consider(relay);
  }

  evicted(title: CacheTitle, from: number, to: number): void {
    const entry = this.entries.get(title.key)!;
    this.evictedBytes += entry.stored.list(from, to).reduce((sum, run) => sum + title.bytesIn(...run), 0);
    const relay = this.parts.relayOf(entry);
    for (const piece of relay?.stock.pieces.values() ?? []) {
      if (piece.index >= from && piece.index < to && piece.owner.worthOf(piece) === 'spare') piece.owner.drop(piece);
    }
    if (title.heldBytes > 0 || relay?.demands.size) this.parts.depot.drop(entry, from, to);
    else this.parts.depot.removeFile(entry);
    // The policy is in mid-call.
    queueMicrotask(() => this.tidy(entry));
  }

  found(file: CachedFile): void {
    const notes = notesSchema.safeParse(file.notes).data;
    const known = this.entries.get(file.key);
    const isSame = known?.version === file.version && known.title.segmentBytes === file.segmentBytes;
    const isNewer = !known || (!isSame && notes && notes.bornMs > known.notes.bornMs);
    if (!notes || !(isNewer || (isSame && !known.file))) return void file.remove();
    const entry = isSame ? known : this.enter(file, notes);
    entry.file = file;
    this.ghosts.delete(entry);
    this.books.adopt(entry.title, file.stored.list(), Date.now(), this.memos.get(file.key));
    this.memos.delete(file.key);
    this.books.resize(this.books.space.capacityBytes, Date.now());
  }

  lost(file: CachedFile, from: number, to: number): void {
    const entry = this.entries.get(file.key);
    if (entry?.file !== file) return;
    if (file.isGone) entry.file = undefined;
    this.books.lose(entry.title, from, to);
    this.tidy(entry);
  }

  private removeReplicas(entry: Entry): void {
    const { array, log } = this.parts;
    for (const replica of array.replicasAt(entry.notes.path)) {
      if (replica.version !== entry.version) continue;
      array.removeTitle(replica).catch((error: unknown) => log.warn(messageOf(error)));
    }
  }
}

/** Makes `item` the newest, and lets the oldest go if there are too many. */
function touch<T>(items: Set<T>, item: T, limit: number, dismiss: (oldest: T) => void): void {
  items.delete(item);
  items.add(item);
  if (items.size <= limit) return;
  const [oldest] = items;
  items.delete(oldest!);
  dismiss(oldest!);
}
