/**
 * Implicit tracking with LFU replacement (Reisslein, Hartanto and Ross, section 5.1): every request that the array
 * cannot serve makes a copy, in place of one of the title that has had the fewest requests since it came onto the
 * array and can spare it. The paper leaves ties open: here the less recent title goes. implicit-tracking.ts has the
 * departures from the paper.
 */
import type { Holdings, ReplicationManager } from '../manager.js';
import { ImplicitTracking } from './implicit-tracking.js';
import type { Memory } from './memory.js';
import type { ReplicationSettings } from './settings.js';

/** Turns stay below this, so they only break ties. */
const TURNS_MAX = 2 ** 36;

export function implicitLfu(holdings: Holdings, settings: ReplicationSettings, memory: Memory): ReplicationManager {
  return new ImplicitTracking(holdings, settings, memory, ({ requests, lastTurn }) => requests + lastTurn / TURNS_MAX);
}
