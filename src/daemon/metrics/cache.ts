import { cacheRatiosOf } from '../../dashboard/findings.js';
import type { Status } from '../status.js';
import { by, family, type Family } from './family.js';

export function cacheFamilies({ cache }: Status): Family[] {
  if (!cache) return [];
  const { origin, layered } = cache;
  const ratios = cacheRatiosOf(cache);
  return [
    family(
      'rondo_cache_requests_total',
      'Requests, by how much of their range was held.',
      by('outcome', cache.requests),
    ),
    family('rondo_cache_sent_bytes_total', "Bytes of the origin's titles sent to clients.", cache.sentBytes),
    family('rondo_cache_hit_bytes_total', 'Of the bytes sent, those that were held already.', cache.hitBytes),
    family('rondo_cache_hit_ratio', 'The share of requests that were wholly held, since the start.', ratios.requests),
    family('rondo_cache_byte_hit_ratio', 'The share of bytes sent that were held, since the start.', ratios.bytes),
    family('rondo_cache_layered_viewings_total', 'Viewings of layered titles.', layered.viewings),
    family('rondo_cache_layered_hits_total', 'Of those, the ones that found some of their title.', layered.hits),
    family('rondo_cache_quality_hits_total', 'The shares of their layers that they found, summed.', layered.qualitySum),
    family('rondo_cache_quality_hit_ratio', 'The mean of those shares, since the start.', layered.qualityHitRatio),
    family('rondo_cache_capacity_bytes', 'The room for the cache.', cache.capacityBytes),
    family('rondo_cache_used_bytes', 'What the cache has on the disks.', cache.usedBytes),
    family('rondo_cache_evicted_bytes_total', 'Bytes evicted.', cache.evictedBytes),
    family('rondo_cache_titles', 'Titles of which something is held.', cache.titles),
    family('rondo_cache_buffer_budget_bytes', 'The memory for segments from the origin.', cache.memoryBytes),
    family('rondo_cache_buffer_used_bytes', 'What that memory holds now.', cache.memoryUsedBytes),
    family('rondo_cache_relayed_viewers', 'Viewers who are served from the origin alone.', cache.relayedViewers),
    family('rondo_origin_requests_total', 'Requests sent to the origin.', origin.requests),
    family('rondo_origin_failures_total', 'Requests to the origin that failed.', origin.failures),
    family('rondo_origin_received_bytes_total', 'Bytes received from the origin.', origin.bytes),
    family('rondo_origin_fetches', 'Fetches under way.', origin.fetches),
    family('rondo_origin_reserved_bytes_per_second', 'What viewers need of the origin.', origin.reservedBytesPerSecond),
  ];
}
