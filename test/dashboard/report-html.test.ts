import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { chartHtml } from '../../src/dashboard/chart-html.js';
import { reportHtml } from '../../src/dashboard/report-html.js';
import { needProgram } from '../support/needs.js';

const draw = (points, { logarithmic = false, dashed = false } = {}) =>
  chartHtml({ title: 't', x: { label: 'x' }, y: { label: 'y', logarithmic }, series: [{ name: 's', points, dashed }] });
const pathOf = (html) => /<path d="([^"]*)"/.exec(html)[1];
const markersOf = (html) => html.match(/<circle/g)?.length ?? 0;
const ramp = (length) => Array.from({ length }, (_, x) => [x, 1]);

test('points lie where their axes say', () => {
  expect(
    pathOf(
      draw([
        [0, 0],
        [5, 2],
        [10, 10],
      ]),
    ),
  ).toBe('M0,100 50,80 100,0');
  expect(
    pathOf(
      draw(
        [
          [0, 0.01],
          [5, 1],
          [10, 100],
        ],
        { logarithmic: true },
      ),
    ),
  ).toBe('M0,100 50,50 100,0');
});

test('a line breaks at a point that cannot be drawn', () => {
  const html = draw(
    [
      [0, 1],
      [2, 10],
      [4, 0],
      [6, NaN],
      [10, 100],
    ],
    { logarithmic: true },
  );
  expect(pathOf(html)).toBe('M0,100 20,50M100,0');
});

test('sparse measurements and lone points get markers', () => {
  const charts = [draw(ramp(5)), draw(ramp(100)), draw(ramp(5), { dashed: true }), draw(ramp(1), { dashed: true })];
  expect(charts.map(markersOf)).toEqual([5, 0, 0, 1]);
});

test.each([false, true])('empty, single and constant series are drawn sanely (logarithmic: %s)', (logarithmic) => {
  expect(draw([], { logarithmic })).toContain('Nothing to draw');
  for (const points of [[[0, 0]], [[3, 3]], ramp(3)]) {
    expect(draw(points, { logarithmic })).not.toMatch(/NaN|Infinity|undefined/);
  }
});

test('a long series is thinned, and keeps its spike', () => {
  const points = ramp(300_000);
  points[123_457][1] = 10;
  const html = draw(points);
  expect(html.length).toBeLessThan(40_000);
  expect(pathOf(html)).toContain('41.15,0 ');
});

test("on a phone the page fits, follows the colour scheme, asks for nothing, and shows users' text as text", async (context) => {
  const browser = await chromium.launch({ executablePath: needProgram(context, 'chromium'), args: ['--disable-gpu'] });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 360, height: 700 }, offline: true });
  const requests = [];
  page.on('request', (request) => requests.push(request.url()));
  const name = `</title>"'><b>&amp;${'long'.repeat(40)}`;
  const axis = { label: name };
  const section = {
    heading: name,
    text: [name],
    table: { columns: [name], rows: [[name]] },
    code: name,
    charts: [{ title: name, x: axis, y: axis, series: [{ name, points: ramp(3) }] }],
  };
  await page.setContent(reportHtml({ title: name, sections: [section] }));

  expect(await page.title()).toBe(name);
  const texts = await page.locator('h1, h2, p, th, td, pre, figcaption, .axis, .legend span').allTextContents();
  expect(texts).toEqual(Array(10).fill(name));
  expect(await page.locator('b, script').count()).toBe(0);
  expect(await page.locator('html').evaluate((html) => html.scrollWidth)).toBe(360);
  const background = () => page.locator('body').evaluate((body) => getComputedStyle(body).backgroundColor);
  const light = await background();
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await background()).not.toBe(light);
  expect(requests).toEqual([]);
});
