import type { Visit } from '../../policy.js';
import { QueuedPolicy } from './queued-policy.js';
import type { Place } from './victims.js';

/** Keeps all that passes of a title that could fit in the cache, and evicts all of a victim at once. */
export abstract class WholeTitlePolicy<P extends Place> extends QueuedPolicy<P> {
  pass({ title }: Visit, from: number, to: number): void {
    if (title.sizeBytes <= this.space.capacityBytes) this.admit(title, from, to);
  }

  protected override trim(victim: P): void {
    this.space.evict(victim.title);
  }
}
