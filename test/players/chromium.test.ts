import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { serve } from '../support/daemon.js';
import { needProgram } from '../support/needs.js';

test('Chromium follows the link to a sample clip, plays it and seeks, as one viewer', async (context) => {
  const executablePath = needProgram(context, 'chromium');
  const path = fileURLToPath(new URL('../../fixtures/clips', import.meta.url));
  const { url, status } = await serve({ library: [{ path, emulate: 'hdd-7200' }] });
  const browser = await chromium.launch({
    executablePath,
    args: ['--disable-gpu', '--disable-quic', '--no-proxy-server'],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  for (const name of ['sample.mp4', 'sample.webm']) {
    await page.goto(url);
    await page.getByRole('link', { name }).click();
    const playsPast = (seconds) =>
      page.locator('video').evaluate(async (video, from) => {
        video.muted = true;
        video.currentTime = from;
        await video.play();
        const frames = video.getVideoPlaybackQuality().totalVideoFrames;
        while (video.currentTime < from + 0.7) await new Promise((resolve) => setTimeout(resolve, 50));
        return video.getVideoPlaybackQuality().totalVideoFrames - frames;
      }, seconds);
    for (const seconds of [0, 18, 5]) expect(await playsPast(seconds)).toBeGreaterThan(3);
  }
  expect((await status()).viewers.admitted).toBe(2);
});
