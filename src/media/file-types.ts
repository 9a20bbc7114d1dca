import { extname } from 'node:path';

export interface FileType {
  readonly contentType: string;
  readonly role: 'title' | 'playlist' | 'segment' | 'other';
}

/** For each role, each content type with its extensions. */
const EXTENSIONS: Record<FileType['role'], Record<string, string>> = {
  title: {
    'video/mp4': 'mp4 m4v f4v ismv',
    'video/quicktime': 'mov qt',
    'video/3gpp': '3gp',
    'video/3gpp2': '3g2',
    'video/x-matroska': 'mkv mk3d',
    'video/webm': 'webm',
    'video/mp2t': 'ts m2ts mts m2t',
    'video/mpeg': 'mpg mpeg mpe m1v m2v vob',
    'video/ogg': 'ogv ogm',
    'video/x-msvideo': 'avi divx',
    'video/x-flv': 'flv',
    'video/x-ms-wmv': 'wmv',
    'video/x-ms-asf': 'asf',
    'video/dv': 'dv',
    'application/mxf': 'mxf',
    'application/vnd.rn-realmedia': 'rm rmvb',
    'audio/mp4': 'm4a m4b isma',
    'audio/x-matroska': 'mka',
    'audio/webm': 'weba',
    'audio/mpeg': 'mp3 mp2 mpga',
    'audio/aac': 'aac',
    'audio/ac3': 'ac3',
    'audio/eac3': 'eac3 ec3',
    'audio/vnd.dts': 'dts',
    'audio/flac': 'flac',
    'audio/ogg': 'ogg oga opus spx',
    'audio/wav': 'wav',
    'audio/aiff': 'aif aiff',
    'audio/x-caf': 'caf',
    'audio/x-ms-wma': 'wma',
    'audio/x-ape': 'ape',
    'audio/x-wavpack': 'wv',
    'audio/amr': 'amr',
  },
  playlist: {
    'application/vnd.apple.mpegurl': 'm3u8',
    'application/dash+xml': 'mpd',
  },
  segment: {
    'video/iso.segment': 'm4s',
    'video/mp4': 'cmfv m4f',
    'audio/mp4': 'cmfa',
    'application/mp4': 'cmft cmfm',
  },
  // HTML, SVG and XML are left out on purpose: a browser would run their scripts with the dashboard's origin.
  other: {
    'text/vtt; charset=utf-8': 'vtt webvtt',
    'application/x-subrip': 'srt',
    'text/x-ssa': 'ass ssa',
    'application/ttml+xml': 'ttml dfxp',
    'image/jpeg': 'jpg jpeg',
    'image/png': 'png',
    'image/gif': 'gif',
    'image/webp': 'webp',
    'image/avif': 'avif',
    'image/heic': 'heic',
    'image/bmp': 'bmp',
    'image/tiff': 'tif tiff',
    'audio/x-mpegurl': 'm3u',
    'audio/x-scpls': 'pls',
    'application/json': 'json',
    'application/pdf': 'pdf',
    'text/plain': 'txt nfo cue lrc md',
  },
};

const UNKNOWN: FileType = { contentType: 'application/octet-stream', role: 'other' };

const typeByExtension = new Map<string, FileType>();
for (const role of Object.keys(EXTENSIONS) as FileType['role'][]) {
  for (const [contentType, extensions] of Object.entries(EXTENSIONS[role])) {
    for (const extension of extensions.split(' ')) typeByExtension.set(`.${extension}`, { contentType, role });
  }
}

/** What a file is, by its extension in any letter case. */
export function fileTypeOf(name: string): FileType {
  return typeByExtension.get(extname(name).toLowerCase()) ?? UNKNOWN;
}
