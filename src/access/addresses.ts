import { BlockList, isIP } from 'node:net';

export const LOOPBACK_NETWORKS = ['127.0.0.0/8', '::1'];

/** An address such as `10.0.0.1` or a network such as `10.0.0.0/8`; undefined if it is neither. */
export function parseNetwork(text: string): [string, number, 'ipv4' | 'ipv6'] | undefined {
  const [, address = '', prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const bits = isIP(address) === 4 ? 32 : 128;
  if (!isIP(address) || Number(prefix) > bits) return undefined;
  return [address, Number(prefix ?? bits), bits === 32 ? 'ipv4' : 'ipv6'];
}

export class Networks {
  private readonly list = new BlockList();

  constructor(networks: readonly string[]) {
    for (const network of networks.map(parseNetwork)) if (network) this.list.addSubnet(...network);
  }

  has(address: string): boolean {
    const family = isIP(address);
    return family !== 0 && this.list.check(address, family === 4 ? 'ipv4' : 'ipv6');
  }
}

export const loopback = new Networks(LOOPBACK_NETWORKS);

/** What one subscriber can be expected to have: an IPv4 address, or an IPv6 /64. Equal for every spelling. */
export function subscriberOf(address: string): string {
  if (isIP(address) !== 6) return address;
  const canonical = new URL(`http://[${address.split('%')[0]!}]`).hostname.slice(1, -1);
  const [head = [], tail = []] = canonical.split('::').map((part) => part.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  if (groups.slice(0, 6).join(':') !== '0:0:0:0:0:ffff') return `${groups.slice(0, 4).join(':')}::/64`;
  return groups
    .slice(6)
    .flatMap((group) => [parseInt(group, 16) >> 8, parseInt(group, 16) & 255])
    .join('.');
}

/** A socket that listens on both families gives an IPv4 address in IPv6's form. */
export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, '');
}
