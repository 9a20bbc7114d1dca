// LFU with admission control (Paknikar, Kankanalli and Ramakrishnan, section 3.4): a clip is kept only if those that
// must leave for the whole of it have had fewer requests, all together, than it has. The paper's loop has that
// comparison reversed, and leaves out the free space. Victims leave only as the clip's segments arrive.
import type { PolicyEntry, Visit } from '../policy.js';
import { AgeingQueue } from './shared/ageing-queue.js';
import { WeightedPolicy, type Clip } from './shared/weighted-policy.js';

class LfuAdmission extends WeightedPolicy {
  override begin(visit: Visit): void {
    super.begin(visit);
    const { title } = visit;
    const clip = this.placeOf(title);
    let lackingBytes = title.sizeBytes - title.heldBytes - this.space.freeBytes;
    if (lackingBytes <= 0 || !clip.isAdmitted || title.heldBytes === title.sizeBytes) return;
    let spareRequests = clip.requests;
    this.victims.nowMs = visit.nowMs;
    this.victims.preview((victim) => {
      spareRequests -= Math.max(1, victim.requests);
      if (spareRequests > 0) lackingBytes -= victim.title.heldBytes;
      return spareRequests > 0 && lackingBytes > 0;
    });
    clip.isAdmitted = lackingBytes <= 0;
  }
}

export const lfuAdmission: PolicyEntry = {
  summary: 'like lfu, but keeps a title only if it has more requests than all that it displaces (Paknikar)',
  parameters: {},
  create: (space) => new LfuAdmission(space, new AgeingQueue<Clip>(), { frequency: 1, size: 0, recency: 0 }),
};
