import { expect, test } from 'vitest';
import { UsageError } from '../../../src/base/errors.js';
import { loadTrace } from '../../../src/media/traces/load-trace.js';
import { statisticsOf } from '../../../src/media/traces/statistics.js';
import { needShared } from '../../support/needs.js';
import { BARE, failureOf } from './support.js';

test.for([
  ['tkn/Terse_Jurassic.dat', BARE, 25, 89998, 3831.5, 16745],
  ['tkn/Terse_silence.dat', BARE, 25, 89998, 2876.3, 22239],
  ['tkn/Verbose_Simpsons_10_14_18.dat', {}, 25, 30311, 1165.7, 20064],
  ['asu/starWars4_verbose', {}, 30, 53997, 6783.9, 52977],
  ['asu/silenceOfTheLambs_verbose', {}, 30, 53997, 7430.9, 82228],
  ['asu/fromMarsToChina_verbose', {}, 30, 51715, 20207.1, 326905],
  ['asu/terminator2_verbose', {}, 30, 17998, 119212.4, 405006],
  ['openwns/terminator_dvd.dat', { fps: 25 }, 25, 108000, 245.1, 2063],
  ['openwns/the_firm_dvd.dat', { fps: 25 }, 25, 108000, 198.0, 1492],
  ['other/chat_720p_1000.txt', {}, 30, 7200, 4073.0, 14567],
  ['other/st_highway_cif.st', {}, 30, 2000, 286.6, 12038],
])('%s gives its published values', async ([name, options, fps, frames, mean, peakFrameBytes], context) => {
  const path = needShared(context, `traces/${name}`);
  const found = statisticsOf(await loadTrace(path, options));
  expect(found).toMatchObject({ fps, frames, peakFrameBytes, meanFrameBytes: expect.closeTo(mean, 1) });
  if (options.fps === undefined) return;
  const error = await failureOf(loadTrace(path, {}));
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toContain('--fps');
  expect(error.message.includes('--unit')).toBe('unit' in options);
});

test('each encoding of the layered trace has the rate that it is named for', async (context) => {
  const path = needShared(context, 'traces/other/mot17-11-quality.trace');
  for (const encoding of [undefined, 5000, 15000]) {
    const trace = await loadTrace(path, { fps: 30, encoding });
    expect(trace.frameBytes).toHaveLength(800);
    expect(statisticsOf(trace).meanBitsPerSecond / 1000 / (encoding ?? 1200)).toBeCloseTo(1, 1);
    expect(trace.assumptions.join(' ')).toContain(`Took that of ${encoding ?? 1200} kbit/s`);
  }
  await expect(loadTrace(path, { fps: 30, encoding: 7 })).rejects.toThrow(/10 encodings, of 1200, 2050/);
});
