import type { Status } from '../status.js';
import { family, type Family } from './family.js';

export function rtspFamilies({ rtsp }: Status): Family[] {
  if (!rtsp) return [];
  return [
    family('rondo_rtsp_sessions', 'The viewers who came by RTSP.', rtsp.sessions),
    family('rondo_rtsp_sent_bytes_total', 'Bytes of RTP sent.', rtsp.sentBytes),
    family('rondo_rtsp_late_frames_total', 'Frames that were sent late, for want of their bytes.', rtsp.lateFrames),
  ];
}
