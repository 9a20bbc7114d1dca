/**
 * No replication: titles keep the copies that they were added with, as in the first scenario of Reisslein, Hartanto
 * and Ross, section 4. It is not their caching without replication, which is implicit tracking with `copiesMax` 1.
 */
import type { Holdings, ReplicationManager } from '../manager.js';
import type { Memory } from './memory.js';
import type { ReplicationSettings } from './settings.js';

export function none(_holdings: Holdings, _settings: ReplicationSettings, memory: Memory): ReplicationManager {
  // What another manager learnt is kept for its return.
  return { requested: () => undefined, save: () => memory };
}
