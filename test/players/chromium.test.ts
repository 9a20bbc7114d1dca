import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/browser.js';
import { serve } from '../support/daemon.js';

test('Chromium plays a sample clip on the dashboard and seeks, as one viewer', async (context) => {
  const path = fileURLToPath(new URL('../../fixtures/clips', import.meta.url));
  const { url, status } = await serve({ library: [{ path, emulate: 'hdd-7200' }] });
  const browser = await launchChromium(context);
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  for (const name of ['sample.mp4', 'sample.webm']) {
    await page.goto(url);
    await page.getByRole('link', { name }).click();
    await page.getByRole('button', { name: 'Play' }).click();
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
