import type { Status, StatusParts } from '../status.js';
import { leastLeadMs } from '../viewer-list.js';
import { by, family, type Family } from './family.js';

export function viewerFamilies({ viewers }: Status, parts: StatusParts): Family[] {
  const leadMs = leastLeadMs(parts);
  return [
    family('rondo_viewers', 'Viewers who hold a reservation.', viewers.current),
    family('rondo_viewers_connected', 'Viewers who have a response under way.', viewers.connected),
    family('rondo_admissions_total', 'Viewers admitted.', viewers.admitted),
    family('rondo_viewers_shed', 'Viewers whom a fault has left with no reservation.', viewers.shed.current),
    family('rondo_sheddings_total', 'Times that a fault has cost a viewer its reservation.', viewers.shed.total),
    family('rondo_refusals_total', 'Requests refused, by what was lacking.', by('resource', viewers.refused)),
    family(
      'rondo_viewer_least_lead_seconds',
      'The least play time that is read ahead of a playing viewer.',
      leadMs && leadMs / 1000,
    ),
    family(
      'rondo_viewer_typical_bytes_per_second',
      'The mean rate of the viewer that headroom is counted in.',
      viewers.typicalBytesPerSecond,
    ),
  ];
}
