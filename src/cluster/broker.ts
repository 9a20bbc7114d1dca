/**
 * Finds a viewer another host (Paknikar et al., section 3.1). The directory only suggests whom to ask. A viewer is
 * redirected once that host has set a place aside, so never to one that is dead or full.
 */
import type { Clock } from '../base/clock.js';
import { RecentMap } from '../base/recent-map.js';
import type { Keyed } from '../cache/origin/keys.js';
import type { Presence } from './directory/presence.js';
import type { Heat } from './heat.js';
import type { Hosts } from './hosts.js';
import { REDIRECTS_MAX, type Itinerary } from './itinerary.js';
import type { Viewer } from './peers/call.js';
import { jsonOf } from './peers/peer.js';
import { betterHostsFor, otherHostsFor, type Sibling } from './routing.js';

const HOSTS_ASKED_MAX = 16;
/** For all of them. One may have to read a title's index from the origin first. */
const ASKING_MS_MAX = 8000;
const VIEWERS_REMEMBERED_MAX = 50_000;
/** Players ask for the start of a title several times in a row. */
const SAME_VIEWING_MS = 5000;

export interface Wish {
  /** Decoded. */
  readonly path: string;
  readonly offset: number;
  /** It will take bytes, and not only look. */
  readonly reserves: boolean;
  readonly viewer: Viewer;
  readonly itinerary: Itinerary;
  /** Whether a host can serve this viewer's protocol. */
  readonly suits?: (presence: Presence) => boolean;
}

export interface Referral {
  readonly presence: Presence;
  readonly itinerary: Itinerary;
}

/** `full`: a host has the title, and none has room. */
export type Verdict = Referral | 'full' | undefined;

export class Broker {
  redirects = 0;
  /** Where each viewer of a title is, so that a seek at the first URL finds its place. */
  private readonly whereabouts = new RecentMap<string, string>(VIEWERS_REMEMBERED_MAX);
  private readonly startedAtMs = new RecentMap<string, number>(VIEWERS_REMEMBERED_MAX);

  constructor(
    private readonly clock: Clock,
    private readonly hosts: Hosts,
    private readonly heat: Heat,
  ) {}

  /** Counts a request for an origin's title towards its heat here. One that was sent here is not this host's own demand. */
  count(wish: Wish, { key }: Keyed): void {
    const [who, nowMs] = [nameOf(wish), this.clock.now()];
    if (!wish.reserves || wish.offset > 0 || wish.itinerary.visited.length > 0) return;
    if (nowMs - (this.startedAtMs.get(who) ?? -Infinity) < SAME_VIEWING_MS) return;
    this.startedAtMs.set(who, nowMs);
    this.heat.note(key, nowMs);
  }

  /** For a title that is other hosts' own. */
  toOwner(wish: Wish): Promise<Verdict> {
    return this.refer(wish, undefined, this.hosts.ownersOf(wish.path), false);
  }

  /** For an origin's title, before this host tries. Undefined means that it should. */
  async toBetterHost(wish: Wish, name: Keyed): Promise<Referral | undefined> {
    const { hosts, heat, clock } = this;
    const view = hosts.view();
    const last = this.lastHostOf(wish);
    if (wish.itinerary.visited.length === 0 && last !== hosts.self.id) {
      const better = betterHostsFor(view, name.key, wish.offset, heat.isHot(name.key, clock.now()));
      const verdict = await this.refer(wish, name, [...view.others.filter(({ id }) => id === last), ...better], false);
      if (typeof verdict === 'object') return verdict;
    }
    this.whereabouts.set(nameOf(wish), hosts.self.id);
    return undefined;
  }

  /** For an origin's title that this host has no room for: to a host's disks that hold it or, with `mayRelay`, to any. */
  toOtherHost(wish: Wish, name: Keyed, mayRelay: boolean): Promise<Verdict> {
    const view = this.hosts.view();
    const others = otherHostsFor(view, name.key, wish.offset);
    return this.refer(
      wish,
      name,
      mayRelay ? others : others.filter((host) => view.holds(host, name.key, wish.offset)),
      mayRelay,
    );
  }

  private async refer(wish: Wish, name: Keyed | undefined, able: Sibling[], mayRelay: boolean): Promise<Verdict> {
    const { hosts } = this;
    const { path, offset, reserves, viewer, itinerary } = wish;
    const last = this.lastHostOf(wish);
    const suits = (presence: Presence | undefined) => presence !== undefined && wish.suits?.(presence) !== false;
    const unvisited = [...new Set(able)]
      .filter((host) => suits(hosts.memberOf(host)?.presence))
      .filter(({ id }) => !itinerary.visited.includes(id) && itinerary.visited.length < REDIRECTS_MAX)
      .sort((a, b) => Number(b.id === last) - Number(a.id === last));
    if (unvisited.length === 0) return undefined;
    const call = { verb: 'offer', target: name?.target, path, offset, reserves, mayRelay, viewer } as const;
    const signal = AbortSignal.timeout(ASKING_MS_MAX);
    let verdict: Verdict;
    for (const host of unvisited.slice(0, HOSTS_ASKED_MAX)) {
      const [presence, peer] = [hosts.memberOf(host)?.presence, hosts.peerOf(host)];
      if (!presence || !peer) continue;
      const answer = await peer
        .ask(call, { method: 'GET', headers: {}, signal })
        .catch((error: unknown) => peer.failed(error));
      if (answer === undefined) return 'full';
      if (answer === 'failed' || 'declined' in answer) {
        if (answer === 'failed' || answer.declined !== 'absent') verdict = 'full';
        continue;
      }
      const { offerId } = await jsonOf(answer);
      if (typeof offerId !== 'string' || !/^[\w-]*$/.test(offerId)) continue;
      this.redirects++;
      this.whereabouts.set(nameOf(wish), host.id);
      return { presence, itinerary: { offerId, visited: [...itinerary.visited, hosts.self.id] } };
    }
    return verdict;
  }

  /** Players begin at the first byte, so only a request for another can be known for a seek without an id. */
  private lastHostOf(wish: Wish): string | undefined {
    return wish.offset > 0 || wish.viewer.choseId ? this.whereabouts.get(nameOf(wish)) : undefined;
  }
}

function nameOf({ viewer: { address, agent, id, choseId }, path }: Wish): string {
  return JSON.stringify([choseId ? id : [address, agent], path.slice(-200)]);
}
