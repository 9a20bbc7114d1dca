import { formatBitRate, formatSize } from '../../../base/units.js';
import { counted, percent } from '../../../base/wording.js';
import { cacheRatiosOf } from '../../findings.js';
import { html } from '../dom.js';
import { bar, facts, figure, panel, type Panel } from '../parts.js';

export function cachePanel(): Panel {
  return panel('cache', 'Cache', ({ status: { cache } }) => {
    if (!cache) return undefined;
    const { origin, requests, usedBytes, capacityBytes } = cache;
    const ratios = cacheRatiosOf(cache);
    const link = origin.linkBytesPerSecond === null ? '' : ` of ${formatBitRate(origin.linkBytesPerSecond)}`;
    const figures = facts(
      'figures',
      [
        'Bytes from the cache',
        figure(percent(ratios.bytes), `of ${formatSize(cache.sentBytes)} sent`),
        bar(['accent', 0, ratios.bytes ?? 0]),
      ],
      [
        'Requests wholly held',
        figure(
          percent(ratios.requests),
          `${requests.partial} partly, ${requests.miss} missed, ${requests.pass} passed on`,
        ),
        bar(['accent', 0, ratios.requests ?? 0]),
      ],
      [
        'Held',
        figure(formatSize(usedBytes), `of ${formatSize(capacityBytes)}, in ${counted(cache.titles, 'title')}`),
        bar(['accent', 0, usedBytes / capacityBytes]),
      ],
      [
        'From the origin',
        figure(
          formatSize(origin.bytes),
          `${formatBitRate(origin.reservedBytesPerSecond)}${link} booked, ${counted(origin.failures, 'failure')}`,
        ),
      ],
    );
    return {
      note: `Of ${origin.url}, by the ${cache.policy} policy`,
      body: html(
        'div',
        'card',
        figures,
        origin.lastError !== null && html('p', 'problem warn', `The origin's last failure: ${origin.lastError}`),
      ),
    };
  });
}
