/**
 * Implicit tracking with LRU replacement (Reisslein, Hartanto and Ross, section 5.1): every request that the array
 * cannot serve makes a copy, in place of one of the title that was asked for longest ago and can spare it.
 * implicit-tracking.ts has the departures from the paper.
 */
import type { Holdings, ReplicationManager } from '../manager.js';
import { ImplicitTracking } from './implicit-tracking.js';
import type { Memory } from './memory.js';
import type { ReplicationSettings } from './settings.js';

export function implicitLru(holdings: Holdings, settings: ReplicationSettings, memory: Memory): ReplicationManager {
  return new ImplicitTracking(holdings, settings, memory, ({ lastTurn }) => lastTurn);
}
