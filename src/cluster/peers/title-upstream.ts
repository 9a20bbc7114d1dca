import { UpstreamError, type Answer, type Question, type Upstream } from '../../cache/origin/upstream.js';
import type { Hosts } from '../hosts.js';
import type { CallOf } from './call.js';
import { stitch, type Leg } from './stitching.js';

/** No host that has the title gives it. */
export class UntakenError extends UpstreamError {
  constructor(readonly isFull: boolean) {
    super(isFull ? 'no host that has the title has room' : 'no host has the title', 'refused');
  }
}

/** Another host's own title, for one viewer. If that host fails, another with the same version goes on. */
export class TitleUpstream implements Upstream {
  constructor(
    private readonly hosts: Hosts,
    private readonly call: CallOf<'title'>,
    private readonly brought: (bytes: number) => void,
  ) {}

  async ask({ method, signal, headers }: Question): Promise<Answer> {
    const leg = await this.askOwners({ method, signal, headers });
    if (method === 'HEAD' || (leg.answer.status !== 200 && leg.answer.status !== 206)) return leg.answer;
    return stitch(leg, undefined, (rest) => this.askOwners({ method, signal, headers: rest }));
  }

  stop(): Promise<void> {
    return Promise.resolve();
  }

  private async askOwners(asking: Omit<Question, 'key'>): Promise<Leg> {
    const { hosts, call, brought } = this;
    let isFull = false;
    for (const owner of hosts.ownersOf(call.path)) {
      const peer = hosts.peerOf(owner);
      const answer = (await peer?.ask(call, asking)) ?? 'failed';
      if (answer !== 'failed' && !('declined' in answer))
        return { answer, brought, broke: (error) => peer!.failed(error) };
      isFull ||= answer === 'failed' || answer.declined !== 'absent';
    }
    throw new UntakenError(isFull);
  }
}
