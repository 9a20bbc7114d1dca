import type { Keyed } from '../../cache/origin/keys.js';
import type { Answer, Question, Upstream } from '../../cache/origin/upstream.js';
import type { Hosts } from '../hosts.js';
import type { PurgeLog } from '../purge-log.js';
import { sourcesFor } from '../routing.js';
import { TRAIL_HOSTS_MAX } from './call.js';
import { stitch, type Leg } from './stitching.js';

export interface UpstreamParts {
  readonly origin: Upstream;
  readonly hosts: Hosts;
  readonly purges: PurgeLog;
  readonly nameOf: (target: string) => Keyed | undefined;
  readonly isListed: (path: string) => boolean;
}

/** Fills the cache from siblings, then the parent, then the origin. Only the origin can say that a title has changed. */
export class ClusterUpstream implements Upstream {
  readonly bytes = { sibling: 0, parent: 0 };
  /** By key, the trails of the hosts that this one is fetching for. */
  private readonly trails = new Map<string, Set<readonly string[]>>();

  constructor(private readonly parts: UpstreamParts) {}

  async ask(question: Question): Promise<Answer> {
    const [, first, last] = /^bytes=(\d+)-(\d+)$/.exec(question.headers.range ?? '') ?? [];
    const name = this.parts.nameOf(question.key);
    if (!name || first === undefined || question.method !== 'GET') return this.parts.origin.ask(question);
    const leg = await this.askHosts(name, question, Number(first));
    if (!leg) return this.parts.origin.ask(question);
    if (leg.answer.status !== 206) return leg.answer;
    return stitch(leg, Number(last) + 1, async (headers, from) => {
      const rest = { ...question, headers };
      const fromHost = await this.askHosts(name, rest, from);
      return fromHost ?? { answer: await this.parts.origin.ask(rest), brought() {}, broke() {} };
    });
  }

  /**
   * Notes that these hosts wait for what this one fetches of a title, until the function that it returns is called.
   * Fetches are shared, so a loop shows only if each carries the trails of all who wait for it.
   */
  fetchesFor(key: string, trail: readonly string[]): () => void {
    const trails = this.trails.get(key) ?? new Set();
    this.trails.set(key, trails.add(trail));
    return () => {
      if (trails.delete(trail) && trails.size === 0) this.trails.delete(key);
    };
  }

  /** The origin is its owner's to stop, and the hosts theirs. */
  stop(): Promise<void> {
    return Promise.resolve();
  }

  private async askHosts(name: Keyed, question: Question, offset: number): Promise<Leg | undefined> {
    const { hosts, purges, isListed } = this.parts;
    const { key, target, path } = name;
    const trail = [...new Set([hosts.self.id, ...[...(this.trails.get(key) ?? [])].flat()])].slice(0, TRAIL_HOSTS_MAX);
    const call = { verb: 'cache', target, trail, isListed: isListed(path), purge: purges.latestFor(name) } as const;
    for (const source of sourcesFor(hosts.view(), key, offset, hosts.parent !== undefined)) {
      const { level } = source;
      if (level === 'origin') break;
      const peer = 'host' in source ? hosts.peerOf(source.host) : hosts.parent;
      if (!peer || peer.isShunned) continue;
      const answer = await peer.ask({ ...call, level }, question);
      if (answer === 'failed' || 'declined' in answer) continue;
      const brought = (bytes: number) => (this.bytes[level === 'parent' ? level : 'sibling'] += bytes);
      if (answer.status === 206 || answer.status === 304)
        return { answer, brought, broke: (error) => peer.failed(error) };
      answer.discard();
    }
    return undefined;
  }
}
