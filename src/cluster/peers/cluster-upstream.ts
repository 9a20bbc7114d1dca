import { RecentMap } from '../../base/recent-map.js';
import { describeAnswer } from '../../cache/origin/description.js';
import type { Keyed } from '../../cache/origin/keys.js';
import type { Answer, Question, Upstream } from '../../cache/origin/upstream.js';
import type { Hosts } from '../hosts.js';
import type { PurgeLog } from '../purge-log.js';
import { sourcesFor } from '../routing.js';
import { TRAIL_HOSTS_MAX, type CallOf } from './call.js';
import type { Peer } from './peer.js';
import { stitch, type Leg } from './stitching.js';

const SUPERSEDED_MAX = 10_000;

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
  /** By key, a validator that the origin has turned down. A host that holds a part of that version may not know yet. */
  private readonly superseded = new RecentMap<string, string>(SUPERSEDED_MAX);

  constructor(private readonly parts: UpstreamParts) {}

  async ask(question: Question): Promise<Answer> {
    const [, first, last] = /^bytes=(\d+)-(\d+)$/.exec(question.headers.range ?? '') ?? [];
    const name = this.parts.nameOf(question.key);
    if (!name || first === undefined || question.method !== 'GET') return this.parts.origin.ask(question);
    const leg = await this.askHosts(name, question, Number(first));
    if (!leg) return this.askOrigin(name, question);
    if (leg.answer.status !== 206) return leg.answer;
    return stitch(leg, Number(last) + 1, async (headers, from) => {
      const rest = { ...question, headers };
      const fromHost = await this.askHosts(name, rest, from);
      return fromHost ?? { answer: await this.askOrigin(name, rest), brought() {}, broke() {} };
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

  private async askOrigin({ key }: Keyed, question: Question): Promise<Answer> {
    const answer = await this.parts.origin.ask(question);
    const { 'if-range': asked } = question.headers;
    const isGiven = answer.status === 200 || answer.status === 206;
    const current = isGiven ? validatorOf(answer) : undefined;
    if (current !== undefined && current === this.superseded.get(key)) this.superseded.delete(key);
    const isGone = isGiven ? current !== asked : [404, 410, 412, 416].includes(answer.status);
    if (asked !== undefined && isGone) this.superseded.set(key, asked);
    return answer;
  }

  private async askHosts(name: Keyed, question: Question, offset: number): Promise<Leg | undefined> {
    const { hosts, isListed } = this.parts;
    const { key, target, path } = name;
    const trail = [...new Set([hosts.self.id, ...[...(this.trails.get(key) ?? [])].flat()])].slice(0, TRAIL_HOSTS_MAX);
    const call = { verb: 'cache', target, trail, isListed: isListed(path) } as const;
    for (const source of sourcesFor(hosts.view(), key, offset, hosts.parent !== undefined)) {
      const { level } = source;
      if (level === 'origin') break;
      const peer = 'host' in source ? hosts.peerOf(source.host) : hosts.parent;
      if (!peer || peer.isShunned) continue;
      const answer = await this.askHost(peer, name, { ...call, level }, question);
      if (answer === 'failed' || 'declined' in answer) continue;
      const brought = (bytes: number) => (this.bytes[level === 'parent' ? level : 'sibling'] += bytes);
      const isSuperseded = this.superseded.get(key) !== undefined && this.superseded.get(key) === validatorOf(answer);
      if (answer.status === 304 || (answer.status === 206 && !isSuperseded))
        return { answer, brought, broke: (error) => peer.failed(error) };
      answer.discard();
    }
    return undefined;
  }

  /** An answer that a purge has overtaken would put the purged version back, so the host is asked again. */
  private async askHost(peer: Peer, name: Keyed, call: CallOf<'cache'>, question: Question) {
    const { purges } = this.parts;
    for (;;) {
      const purge = purges.latestFor(name);
      const answer = await peer.ask({ ...call, purge }, question);
      if (answer === 'failed' || 'declined' in answer || purges.latestFor(name) === purge) return answer;
      answer.discard();
    }
  }
}

function validatorOf(answer: Answer): string | undefined {
  try {
    return describeAnswer(answer, Date.now()).validator;
  } catch {
    return undefined;
  }
}
