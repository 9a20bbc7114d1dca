import { createHash } from 'node:crypto';

export interface Weighted {
  readonly id: string;
  readonly weight: number;
}

/**
 * Weighted rendezvous hashing: the hosts in order of their claim to a key. Each comes first for a share of keys in
 * proportion to its weight, and a host that joins or leaves changes no other's place. Every release must rank alike.
 */
export function rank<Host extends Weighted>(hosts: readonly Host[], key: string): Host[] {
  const digest = createHash('sha256').update(key).digest();
  const [high, low] = [digest.readUInt32BE(0), digest.readUInt32BE(4)];
  const scoreOf = ({ id, weight }: Host) => {
    let hash = high;
    for (let at = 0; at < id.length; at++) hash = mix(hash ^ id.charCodeAt(at));
    return -weight / Math.log((mix(hash ^ low) + 0.5) / 2 ** 32);
  };
  return hosts
    .map((host) => ({ host, score: scoreOf(host) }))
    .sort((a, b) => b.score - a.score || (a.host.id < b.host.id ? -1 : 1))
    .map(({ host }) => host);
}

/** MurmurHash3's finaliser. */
function mix(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}
