import { fileURLToPath } from 'node:url';

/** A minute of film with a key frame every 2 s. Two bursts of noise take about 20 times the rate of the rest. */
const FILM = `
  -f lavfi -i testsrc2=s=128x72:r=25:d=60,noise=alls=70:allf=t:enable='between(t,7,16)+between(t,41,45)'
  -f lavfi -i sine=r=22050:d=60 -c:v libx264 -preset ultrafast -bf 2 -qp 22 -g 50 -c:a aac -b:a 24k`;

/** Half a minute of a tone, with a burst of noise. */
const SOUND = `
  -f lavfi -i sine=r=44100:d=30 -f lavfi -i anoisesrc=r=44100:d=30:seed=1,volume=0:enable='not(between(t,4,16))'
  -filter_complex amerge`;

const COPY = '-i @last.mp4 -c copy';
const FRAGMENTS = `${COPY} -movflags empty_moov+default_base_moof`;

/** The arguments with which ffmpeg makes each file. */
export const RECIPES: Record<string, string> = {
  'last.mp4': FILM,
  'first.mp4': `${COPY} -movflags faststart`,
  'pcm.mov': '-i @last.mp4 -c:v copy -c:a pcm_s16le',
  'trimmed.mp4': `-ss 9.5 ${COPY}`,
  'delayed.mp4': '-i @last.mp4 -itsoffset 5 -i @last.mp4 -map 0:v -map 1:a -c copy',
  'subtitled.mp4': `-i @last.mp4 -i ${fileURLToPath(new URL('../../fixtures/clips/sample.vtt', import.meta.url))} -c copy -c:s mov_text`,
  'cover.png': '-f lavfi -i testsrc2=s=400x400,noise=alls=50 -frames:v 1',
  'cover.m4a': '-i @last.mp4 -i @cover.png -map 0:a -map 1 -c copy -disposition:v attached_pic',
  'still.mp4': '-i @last.mp4 -i @cover.png -map 0:a -map 1 -c copy',
  'sidx.mp4': `${FRAGMENTS}+frag_keyframe+global_sidx+skip_trailer`,
  'mfra.mp4': `${FRAGMENTS}+frag_keyframe`,
  'opening.mp4': `${COPY} -movflags frag_keyframe`,
  'bare.mp4': `${FRAGMENTS}+frag_keyframe+skip_trailer`,
  'dash.mp4': `${FRAGMENTS}+frag_keyframe+dash+skip_trailer`,
  'long-fragments.mp4': `${FRAGMENTS} -frag_duration 10000000`,
  'smooth.ismv': `${COPY} -movflags frag_keyframe`,

  'last.mkv': COPY,
  'first.mkv': `${COPY} -reserve_index_space 4096`,
  'live.mkv': `${COPY} -live 1`,
  'late.mkv': `${COPY} -output_ts_offset 3600`,
  'sound.mka': '-i @sound.flac -c copy',

  'film.ts': COPY,
  'film.m2ts': '-i @last.mp4 -c:v copy -c:a ac3_fixed -ar 32000 -ac 1 -b:a 32k',
  // The clock wraps after 95,443.7 s.
  'wrap.ts': `${COPY} -output_ts_offset 95420`,
  'ahead.ts': `${COPY} -output_ts_offset 5000`,
  'renumbered.ts': `${COPY} -output_ts_offset 5000 -mpegts_start_pid 0x747`,
  'fast.ts': `-t 12 ${COPY} -muxrate 40M`,

  'once.wav': SOUND,
  'sound.flac': '-stream_loop 2 -i @once.wav -compression_level 0',
  'cover.flac': '-i @sound.flac -i @cover.png -map 0 -map 1 -c copy -disposition:v attached_pic',
  'flac.oga': '-i @sound.flac -c copy',
  'vorbis.ogg': '-i @once.wav -c:a libvorbis',
  'sound.opus': '-i @once.wav -c:a libopus -compression_level 0',
  'theora.ogv': '-t 30 -i @last.mp4 -c:v libtheora -q:v 3 -g 50 -c:a libvorbis',
  'once.mp3': '-i @once.wav -q:a 0 -compression_level 9',
  'xing.mp3': '-stream_loop 5 -i @once.mp3 -c copy',
  'bare.mp3': '-stream_loop 5 -i @once.mp3 -c copy -write_xing 0 -id3v2_version 0',
  'cover.mp3': '-i @once.mp3 -i @cover.png -map 0 -map 1 -c copy -write_id3v1 1 -metadata title=Rondo',
  'constant.mp3': '-i @once.wav -b:a 320k -compression_level 9',
  'mpeg2.mp3': '-i @once.wav -ar 22050 -ac 1 -q:a 4 -compression_level 9',
  'layer2.mp2': '-i @once.wav',

  'film.avi': '-i @last.mp4 -c:v mpeg4 -q:v 4 -c:a mp2',
  'film.mpg': '-i @last.mp4 -c:v mpeg2video -q:v 2 -c:a mp2',
  'film.flv': COPY,
};
