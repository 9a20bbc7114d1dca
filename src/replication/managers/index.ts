import type { Holdings, ReplicationManager } from '../manager.js';
import { explicit } from './explicit.js';
import { explicitBandwidth } from './explicit-bandwidth.js';
import { implicitLfu } from './implicit-lfu.js';
import { implicitLru } from './implicit-lru.js';
import { readMemory, type Memory } from './memory.js';
import { none } from './none.js';
import type { ReplicationSettings } from './settings.js';

export { DEFAULT_AGEING_MS, DEFAULT_SLOT_MS, type ReplicationSettings } from './settings.js';

export const MANAGER_NAMES = ['none', 'implicit-lru', 'implicit-lfu', 'explicit', 'explicit-bandwidth'] as const;
export type ManagerName = (typeof MANAGER_NAMES)[number];

type Factory = (holdings: Holdings, settings: ReplicationSettings, memory: Memory) => ReplicationManager;

const FACTORIES: Record<ManagerName, Factory> = {
  none,
  'implicit-lru': implicitLru,
  'implicit-lfu': implicitLfu,
  explicit,
  'explicit-bandwidth': explicitBandwidth,
};

/** `saved` is what any manager's `save` gave. Whatever in it cannot be used is passed over. */
export function createManager(
  name: ManagerName,
  holdings: Holdings,
  settings: ReplicationSettings,
  saved?: unknown,
): ReplicationManager {
  return FACTORIES[name](holdings, settings, readMemory(saved));
}
