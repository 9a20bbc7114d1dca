import { readFileSync } from 'node:fs';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { newDisks, TOKEN } from '../support/array.js';
import { launchChromium } from '../support/browser.js';
import { eventually, noise } from '../support/daemon.js';
import { serveFilm } from '../support/full-server.js';
import { startOrigin } from '../support/origin.js';
import { MIB, serveProxy } from '../support/proxy.js';
import { KEY } from '../support/site.js';

const CLIP = readFileSync(new URL('../../fixtures/clips/sample.webm', import.meta.url));
const MARKUP = `<script>alert(1)</script><img src=x onerror=alert(2)> "&amp;#?%.webm`;
const PHONE = { viewport: { width: 320, height: 640 }, colorScheme: 'dark' };

let browser;
afterAll(() => browser?.close());

/** The test fails if the page throws, breaks its policy, opens an alert or asks anything of another host. */
async function visit(context, url, options = {}) {
  browser ??= await launchChromium(context);
  const page = await browser.newPage({ reducedMotion: 'reduce', ...options });
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(dialog.message()) && dialog.dismiss());
  page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
  // The browser draws its own media controls from data: URLs.
  page.on(
    'request',
    (sent) => [`${url}/`, 'data:'].some((own) => sent.url().startsWith(own)) || faults.push(sent.url()),
  );
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  const shows = (selector, text) => eventually(async () => expect(await page.innerText(selector)).toMatch(text));
  const plays = () =>
    eventually(async () => expect(await page.$eval('video', (v) => v.currentTime)).toBeGreaterThan(0));
  const overflow = () => page.$eval('html', (html) => html.scrollWidth - html.clientWidth);
  return { page, shows, plays, overflow };
}

test('by keyboard alone, with signed media: search, page, open a title whose name is markup, play it and close it', async (context) => {
  const episodes = Array.from({ length: 60 }, (_, i) => [`show/Épisode ${100 + i}.vtt`, 'WEBVTT']);
  const files = { [MARKUP]: CLIP, ...Object.fromEntries(episodes) };
  const { url } = await serveFilm({ files, admin: { token: TOKEN }, signing: { keys: [KEY] } });
  const { page, shows, plays } = await visit(context, url, { httpCredentials: { username: '', password: TOKEN } });
  const lists = (check) => eventually(async () => check(expect(await page.locator('#titles li a').allInnerTexts())));
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await lists((titles) => titles.toHaveLength(50));
  await press('/', 'Tab', 'Tab', 'Enter');
  await lists((titles) => titles.toHaveLength(12));
  await press('/');
  await page.keyboard.type('159 episode');
  await lists((titles) => titles.toEqual(['show/Épisode 159.vtt']));
  await press('x');
  await shows('#titles', 'No title matches.');
  await press('ControlOrMeta+a');
  await page.keyboard.type('</script>');
  await lists((titles) => titles.toEqual([MARKUP]));

  await press('Tab', 'Enter');
  await shows('dialog', /Bit rate.*peak \d.*The library's file on/s);
  expect(await page.innerText('dialog h2')).toBe(MARKUP);
  await press('Enter');
  await plays();
  await press('Escape');
  await shows('#viewers', MARKUP);
  expect(await page.locator('body script, main img, dialog').count()).toBe(0);
  expect(await page.innerText(':focus')).toBe(MARKUP);
});

test('on a phone: refusals have reasons, the player waits for a place, and an outage shows', async (context) => {
  const name = `${'long'.repeat(40)}.webm`;
  const settings = { files: { [name]: CLIP }, network: { link: '70Mbit' } };
  const { url, fill, reload, stop } = await serveFilm(settings);
  await fill();
  await reload({ network: { link: '10Mbit' } });
  const { page, shows, plays, overflow } = await visit(context, url, PHONE);
  await shows('#refusals', /network\s+film\.avi.*127\.0\.0\.1.*of 70 Mbit\/s booked\. The title needs 20 Mbit/s);
  await shows('#summary', /3 viewers.*The disk has no room.*refused in the last minute, for lack of bandwidth/s);
  await shows('#disks', /healthy.*Viewers\s+3.*Limit\s+network/s);
  expect(await page.locator('#viewers tbody tr').count()).toBe(3);
  expect(await page.locator('#activity canvas').count()).toBe(3);
  expect(await page.$eval('body', (body) => getComputedStyle(body).backgroundColor)).toBe('rgb(17, 23, 24)');

  await page.getByRole('link', { name }).click();
  expect(await overflow()).toBe(0);
  await page.getByRole('button', { name: 'Play' }).click();
  await shows('dialog', 'Refused: the network link cannot take another viewer.');
  await reload({ network: { link: '1Gbit' } });
  await page.getByRole('button', { name: 'Play' }).click();
  await plays();
  await page.goBack();
  await page.locator('dialog').waitFor({ state: 'detached' });
  await stop();
  await shows('#outage', /cannot be reached\. These figures are from \d/);
});

test('the cache, the jobs and a missing disk are shown', async (context) => {
  const [path] = await newDisks(1);
  const daemon = await serveProxy(await startOrigin({ 'a.bin': noise(MIB) }), { disks: [path, `${path}-gone`] });
  await daemon.run('scrub');
  for (let i = 0; i < 2; i++) await daemon.get('/media/a.bin');
  const { shows, overflow } = await visit(context, daemon.url, PHONE);
  await shows('#cache', /Requests wholly held\s+50%/);
  await shows('#jobs', /scrub.*done/s);
  await shows('#titles', /a\.bin\s+100% cached/);
  await shows('#summary', `${path}-gone is missing`);
  expect(await overflow()).toBe(0);
});
