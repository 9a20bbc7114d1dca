import { covers, holdingName } from './directory/holdings.js';
import type { Member } from './directory/member.js';
import { Peer, type PeerOptions } from './peers/peer.js';
import { byRoom, type Sibling, type View } from './routing.js';

export interface HostsParts extends Omit<PeerOptions, 'from'> {
  readonly self: Sibling;
  readonly members: () => ReadonlyMap<string, Member> | undefined;
  readonly originMark: string;
  readonly secret: string | undefined;
  readonly parentUrl: string | undefined;
  readonly holdsHere: (key: string, offset: number) => boolean;
}

/** The local view: the other hosts that can be asked now, what they hold, and the way to each. It never waits. */
export class Hosts {
  readonly self: Sibling;
  readonly parent: Peer | undefined;
  private readonly peers = new Map<string, { readonly run: string; readonly peer: Peer }>();

  constructor(private readonly parts: HostsParts) {
    const { self, parentUrl, secret } = parts;
    this.self = self;
    this.parent = parentUrl === undefined ? undefined : new Peer(parentUrl, secret!, { ...parts, from: self.id });
  }

  get members(): Member[] {
    return [...(this.parts.members()?.values() ?? [])];
  }

  /** Of the hosts that cache the same origin. */
  view(): View<Sibling> {
    const { self, originMark, holdsHere } = this.parts;
    let named = { key: '', name: '' };
    return {
      self,
      others: this.usable().filter(({ presence }) => presence.originMark === originMark),
      holds: (host, key, offset) => {
        if (host === self) return holdsHere(key, offset);
        if (named.key !== key) named = { key, name: holdingName('cached', key) };
        return covers(this.memberOf(host)?.holdingOf(named.name), offset);
      },
    };
  }

  /** The others that have a title of their own at this path. The one with the most room comes first, and those that have just failed last. */
  ownersOf(path: string): Sibling[] {
    const name = holdingName('own', path.normalize('NFC'));
    const doubt = (member: Member) => Number(this.peerOf(member)?.isShunned);
    const owners = this.members.filter((member) => member.holdingOf(name) !== undefined);
    return byRoom(owners).sort((a, b) => doubt(a) - doubt(b));
  }

  memberOf({ id }: Pick<Sibling, 'id'>): Member | undefined {
    return this.parts.members()?.get(id);
  }

  /** Undefined once it has left. */
  peerOf(host: Pick<Sibling, 'id'>): Peer | undefined {
    const { url, run } = this.memberOf(host)?.presence ?? {};
    const known = this.peers.get(host.id);
    if (url === undefined || run === undefined) return undefined;
    if (known?.run === run) return known.peer;
    known?.peer.close();
    const peer = new Peer(url, this.parts.secret ?? run, { ...this.parts, from: this.self.id });
    this.peers.set(host.id, { run, peer });
    return peer;
  }

  forget({ id }: Member): void {
    this.peers.get(id)?.peer.leave();
    this.peers.delete(id);
  }

  stop(): void {
    this.parent?.close();
    for (const { peer } of this.peers.values()) peer.close();
  }

  private usable(): Member[] {
    return this.members.filter((member) => !this.peerOf(member)?.isShunned);
  }
}
