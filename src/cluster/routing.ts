/** Where a miss goes, where a viewer goes, and who keeps a title. The daemon and the simulator both decide here. */
import { rank, type Weighted } from './rendezvous.js';

/** A miss tries this many of the siblings that hold it before it goes further. */
const HOLDERS_TRIED_MAX = 3;

export interface Sibling extends Weighted {
  /** The disk bandwidth that it has not promised. */
  readonly roomBytesPerSecond: number;
}

/** What one host knows of those that cache the same origin. It may be out of date. */
export interface View<Host extends Sibling> {
  readonly self: Host;
  readonly others: readonly Host[];
  holds(host: Host, key: string, offset: number): boolean;
}

/** A `sibling` gives only what it holds. A `home` also fetches, so that the cluster fetches each byte once. */
export type Source<Host> =
  { readonly level: 'sibling' | 'home'; readonly host: Host } | { readonly level: 'parent' | 'origin' };

export function homeOf<Host extends Sibling>({ self, others }: View<Host>, key: string): Host {
  return rank([self, ...others], key)[0]!;
}

/** In the order in which to try them (Su et al., section 3). */
export function sourcesFor<Host extends Sibling>(
  view: View<Host>,
  key: string,
  offset: number,
  hasParent: boolean,
): Source<Host>[] {
  const home = homeOf(view, key);
  const holders = holdersOf(view, key, offset).slice(0, HOLDERS_TRIED_MAX);
  const hosts = new Set(home === view.self ? holders : [...holders, home]);
  return [
    ...[...hosts].map((host) => ({ level: host === home ? 'home' : 'sibling', host }) as const),
    ...(hasParent ? [{ level: 'parent' } as const] : []),
    { level: 'origin' },
  ];
}

/** Paknikar's R section is what a host is home to. Its W section is what is hot there. Its policy decides within those. */
export function mayKeep<Host extends Sibling>(view: View<Host>, key: string, isHot: boolean): boolean {
  return isHot || homeOf(view, key) === view.self;
}

/** The hosts that would serve a viewer better than this one, best first. */
export function betterHostsFor<Host extends Sibling>(
  view: View<Host>,
  key: string,
  offset: number,
  isHot: boolean,
): Host[] {
  if (view.holds(view.self, key, offset) || mayKeep(view, key, isHot)) return [];
  return [...new Set([...byRoom(holdersOf(view, key, offset)), homeOf(view, key)])];
}

/** Every host that might take a viewer whom this one cannot: those that hold the title, and then the others. */
export function otherHostsFor<Host extends Sibling>(view: View<Host>, key: string, offset: number): Host[] {
  return [...new Set([...byRoom(holdersOf(view, key, offset)), ...byRoom(view.others)])];
}

export function byRoom<Host extends Sibling>(hosts: readonly Host[]): Host[] {
  return hosts.toSorted((a, b) => b.roomBytesPerSecond - a.roomBytesPerSecond);
}

/** Each asker has an order of its own, which spreads the askers, and keeps to it, which keeps its reservation in use. */
function holdersOf<Host extends Sibling>(view: View<Host>, key: string, offset: number): Host[] {
  const holders = view.others.filter((host) => view.holds(host, key, offset));
  return holders.length < 2 ? holders : rank(holders, `${view.self.id} ${key}`);
}
