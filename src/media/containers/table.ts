import { avi } from './avi.js';
import type { Container } from './container.js';
import { flac } from './flac.js';
import { matroska } from './matroska.js';
import { mp3 } from './mp3.js';
import { mp4 } from './mp4.js';
import { mpegTs } from './mpeg-ts.js';
import { ogg } from './ogg.js';
import { wav } from './wav.js';

/** In the order they are tried. The last two have no signature, and are known by the rhythm of their packets. */
export const CONTAINERS: readonly Container[] = [mp4, matroska, ogg, flac, avi, wav, mpegTs, mp3];
