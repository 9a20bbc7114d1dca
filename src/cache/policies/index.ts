import type { PolicyEntry } from '../policy.js';

export const DEFAULT_POLICY = 'rondo';

export const POLICIES: ReadonlyMap<string, PolicyEntry> = new Map<string, PolicyEntry>([]);
