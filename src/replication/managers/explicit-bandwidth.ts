/**
 * Explicit tracking in which a request weighs 1/b, where b is the streams of its title that one group carries, so
 * that a fast or bursty title gets more copies. Reisslein, Hartanto and Ross give this factor for Algorithm 1 (section
 * 4). Here it is applied to Algorithm 2, and the weighted shares are scaled to sum to 1, which that algorithm needs.
 * explicit.ts has the other departures from the paper.
 */
import type { Holdings, ReplicationManager } from '../manager.js';
import { ExplicitTracking } from './explicit.js';
import type { Memory } from './memory.js';
import type { ReplicationSettings } from './settings.js';

export function explicitBandwidth(
  holdings: Holdings,
  settings: ReplicationSettings,
  memory: Memory,
): ReplicationManager {
  return new ExplicitTracking(holdings, settings, memory, ({ streamsPerGroup }) => Math.max(1, streamsPerGroup));
}
