/**
 * Several caches in virtual time (Su et al., section 3). Where a viewer and a miss go, and who may keep a title, is
 * decided by the daemon's routing. Unlike a daemon, each host knows at once what the others hold, and is never full.
 */
import { CacheBooks } from '../../cache/books.js';
import { CacheTitle } from '../../cache/space.js';
import { Heat, type HeatRule } from '../../cluster/heat.js';
import { betterHostsFor, mayKeep, sourcesFor, type Sibling, type View } from '../../cluster/routing.js';
import type { CacheSetup } from './cache-run.js';
import type { Workload, WorkloadTitle } from './workload.js';

export interface Topology {
  readonly locals: readonly CacheSetup[];
  readonly upper?: CacheSetup;
  /** Without it, the local proxies know nothing of each other. */
  readonly siblings?: { readonly redirects: boolean; readonly heatRule: HeatRule };
  /** The local proxy that the next viewer comes to. */
  readonly nextLocal: () => number;
}

export type Level = 'local' | 'sibling' | 'upper' | 'origin';

export interface HierarchyResult {
  /** What the viewers took, in whole segments. */
  readonly bytes: number;
  /** Of those, by where they were found. `local` is the host that served the viewer. */
  readonly foundBytes: Readonly<Record<Level, number>>;
  /** What each level sent to other hosts. */
  readonly sentBytes: Readonly<Record<Exclude<Level, 'local'>, number>>;
  readonly requests: number;
  readonly redirects: number;
  readonly locals: readonly Host[];
  readonly upper: Host | undefined;
}

export class Host implements Sibling {
  readonly weight: number;
  readonly roomBytesPerSecond = 0;
  readonly books: CacheBooks;
  readonly titles = new Map<string, CacheTitle>();
  view: View<Host> = {
    self: this,
    others: [],
    holds: (host, key, offset) => {
      const title = host.titles.get(key);
      return title?.held.has(Math.floor(offset / title.segmentBytes)) ?? false;
    },
  };

  constructor(
    readonly id: string,
    setup: CacheSetup,
    readonly parent?: Host,
    readonly heat?: Heat,
  ) {
    this.weight = Math.max(1, setup.capacityBytes);
    this.books = new CacheBooks(setup.create, setup, setup.capacityBytes);
  }

  titleOf(facts: WorkloadTitle): CacheTitle {
    const title = this.titles.get(facts.key) ?? new CacheTitle(facts);
    this.titles.set(facts.key, title);
    return title;
  }

  isHot(key: string, nowMs: number): boolean {
    return this.heat?.isHot(key, nowMs) ?? false;
  }
}

/** One viewer's request, on its way through the hosts. */
class Journey {
  /** A host counts another as one viewer, however many ranges it asks for. */
  private readonly links = new Set<string>();

  constructor(
    private readonly result: { foundBytes: Record<Level, number>; sentBytes: Record<Exclude<Level, 'local'>, number> },
    private readonly facts: WorkloadTitle,
    private readonly nowMs: number,
  ) {}

  serve(host: Host, level: Level, from: number, to: number, isFirst: boolean): void {
    const { nowMs } = this;
    const title = host.titleOf(this.facts);
    const { key, held } = title;
    const offers = title.heldBytes > 0 || mayKeep(host.view, key, host.isHot(key, nowMs));
    const visit = host.books.begin(title, from, isFirst, nowMs);
    this.result.foundBytes[level] += title.heldBytesIn(from, to);
    for (let gap = held.gapFrom(from); gap < to;) {
      gap = held.gapFrom(this.fetch(host, title, gap, Math.min(to, held.nextFrom(gap))));
    }
    if (offers) host.books.pass(visit, to, nowMs);
    host.books.end(visit, nowMs);
  }

  /** Returns how far the first source has brought it. */
  private fetch(asker: Host, title: CacheTitle, from: number, to: number): number {
    const { foundBytes, sentBytes } = this.result;
    const source = sourcesFor(asker.view, title.key, from * title.segmentBytes, asker.parent !== undefined)[0]!;
    const host = 'host' in source ? source.host : asker.parent;
    if (!host) {
      foundBytes.origin += title.bytesIn(from, to);
      sentBytes.origin += title.bytesIn(from, to);
      return to;
    }
    const level = source.level === 'parent' ? 'upper' : 'sibling';
    const end = source.level === 'sibling' ? Math.min(to, host.titleOf(this.facts).held.gapFrom(from)) : to;
    const link = `${asker.id} ${host.id}`;
    const isFirst = !this.links.has(link);
    this.links.add(link);
    sentBytes[level] += title.bytesIn(from, end);
    this.serve(host, level, from, end, isFirst);
    return end;
  }
}

/** Viewings take no time. */
export function runHierarchy(workload: Workload, topology: Topology): HierarchyResult {
  const { siblings, nextLocal } = topology;
  const upper = topology.upper && new Host('upper', topology.upper);
  const locals = topology.locals.map(
    (setup, index) => new Host(`local-${index + 1}`, setup, upper, siblings && new Heat(siblings.heatRule)),
  );
  if (siblings) for (const host of locals) host.view = { ...host.view, others: locals.filter((each) => each !== host) };
  const result = {
    ...{ bytes: 0, requests: 0, redirects: 0, locals, upper },
    foundBytes: { local: 0, sibling: 0, upper: 0, origin: 0 },
    sentBytes: { sibling: 0, upper: 0, origin: 0 },
  };
  workload.forEach((atMs, index, from, to, _durationMs, isFirst) => {
    const facts = workload.titles[index]!;
    const { key, segmentBytes } = facts;
    const asked = locals[nextLocal()]!;
    if (from === 0) asked.heat?.note(key, atMs);
    const [better] = siblings?.redirects ? betterHostsFor(asked.view, key, from, asked.isHot(key, atMs)) : [];
    const host = better ?? asked;
    const [first, end] = [Math.floor(from / segmentBytes), Math.ceil(to / segmentBytes)];
    result.requests++;
    if (better) result.redirects++;
    result.bytes += host.titleOf(facts).bytesIn(first, end);
    new Journey(result, facts, atMs).serve(host, 'local', first, end, isFirst);
  });
  return result;
}

/** Of the bytes that `hosts` hold, the share that is no second copy of what one of them, or one of `others`, holds. */
export function distinctShareOf(hosts: readonly Host[], others: readonly Host[] = []): number {
  const all = new Map<string, CacheTitle>();
  const add = (host: Host) => {
    let newBytes = 0;
    for (const [key, title] of host.titles) {
      const union = all.get(key) ?? new CacheTitle(title);
      all.set(key, union);
      for (const run of title.held.list()) {
        newBytes += union.missingBytesIn(...run);
        union.held.add(...run);
      }
    }
    return newBytes;
  };
  others.forEach(add);
  const heldBytes = hosts.reduce((sum, { books }) => sum + books.space.usedBytes, 0);
  return hosts.reduce((sum, host) => sum + add(host), 0) / heldBytes;
}
