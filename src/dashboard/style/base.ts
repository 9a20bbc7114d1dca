import { SERIES_COLOURS } from '../report-style.js';

const series = (theme: 0 | 1) => SERIES_COLOURS.map((pair, index) => `--series-${index}: ${pair[theme]};`).join(' ');
const tones = ['accent', 'good', 'note', 'warn', 'bad', ...SERIES_COLOURS.map((_, index) => `series-${index}`)];

/** Colours are six hex digits, since charts append an opacity. Nothing moves but scrolling. */
export const BASE_STYLE = `
:root {
  --page: #f6f4ee; --card: #fffefb; --ink: #1d2628; --faint: #5c686b; --rule: #e4e0d5; --track: #e6e3d9;
  --accent: #0d746d; --good: #2c7539; --note: #4a5f8a; --warn: #a8560a; --bad: #b8262f; ${series(0)}
  --serif: Charter, 'Bitstream Charter', 'Charis SIL', 'Iowan Old Style', 'Sitka Text', Cambria, Georgia, serif;
  color-scheme: light dark; scroll-padding-top: 4.5rem;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #111718; --card: #182022; --ink: #e6e9e4; --faint: #98a5a6; --rule: #283335; --track: #2c383a;
    --accent: #55c7ba; --good: #7cc98a; --note: #a2b6e0; --warn: #f0ab5a; --bad: #ff8a8f; ${series(1)}
  }
}
@media (prefers-reduced-motion: no-preference) { :root { scroll-behavior: smooth; } }
${tones.map((tone) => `.${tone} { color: var(--${tone}); }`).join('\n')}

* { box-sizing: border-box; }
[hidden] { display: none !important; }
body {
  margin: 0; background: var(--page); color: var(--ink); overflow-wrap: anywhere;
  font: 0.875rem/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums;
}
h1, h2, h3, p, ul, ol, dl, dd, figure { margin: 0; padding: 0; }
ul, ol { list-style: none; }
h1, h2, .brand, .figures strong, .ring .count { font-family: var(--serif); font-weight: 400; font-variant-numeric: lining-nums; }
h2 { font-size: 1.3rem; line-height: 1.2; }
h3, figcaption, b { font-size: inherit; font-weight: 600; }
a { color: inherit; text-decoration-color: var(--accent); text-underline-offset: 0.2em; }
a:hover { color: var(--accent); }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
code { padding: 0.1em 0.4em; border-radius: 4px; background: var(--track); color: var(--ink); font: 0.92em ui-monospace, monospace; }
.faint, small, dt, th { color: var(--faint); }
small { display: block; font-size: 0.78rem; }
button, input {
  min-height: 2.25rem; padding: 0 0.8rem; border: 1px solid var(--track); border-radius: 7px;
  background: var(--page); color: inherit; font: inherit;
}
button { flex: none; cursor: pointer; }
button:hover { border-color: var(--accent); }
button[aria-disabled='true'] { opacity: 0.45; cursor: default; border-color: var(--track); }

header, main, footer, #outage { padding-inline: max(1rem, 50% - 39rem); }
header {
  position: sticky; top: 0; z-index: 2; display: flex; align-items: center; gap: 2rem; height: 3.25rem;
  border-bottom: 1px solid var(--rule); background: var(--page);
}
.brand { display: flex; flex: none; align-items: center; gap: 0.5rem; font-size: 1.35rem; text-decoration: none; }
nav { display: flex; flex: 1; overflow-x: auto; scrollbar-width: none; }
nav a { flex: none; padding: 0.7rem 0.6rem; color: var(--faint); text-decoration: none; outline-offset: -4px; }
#outage { position: sticky; top: 3.25rem; z-index: 2; padding-block: 0.6rem; background: var(--bad); color: var(--page); }
main { display: flex; flex-wrap: wrap; gap: 1.75rem 1rem; padding-block: 1.75rem; }
main.stale { opacity: 0.55; filter: grayscale(1); }
section { flex: 1 1 100%; min-width: 0; }
#refusals, #viewers, #titles, #jobs { flex-basis: max(24rem, 40%); }
footer { display: flex; flex-wrap: wrap; gap: 0.5rem 1.5rem; padding-block: 0.5rem 2.5rem; color: var(--faint); }

.heading { display: flex; flex-wrap: wrap; align-items: baseline; justify-content: space-between; gap: 0.1rem 1rem; margin-bottom: 0.6rem; }
.card { padding: 1rem; border: 1px solid var(--rule); border-radius: 10px; background: var(--card); }
.empty { color: var(--faint); }
.empty p + p { margin-top: 0.6rem; }
.badge { flex: none; font-size: 0.78rem; font-weight: 500; white-space: nowrap; }
.badge:not(:empty)::before, .swatch {
  content: ''; display: inline-block; width: 0.5em; height: 0.5em; margin-right: 0.45em; border-radius: 50%;
  background: currentColor; vertical-align: 0.1em;
}
.problem { padding: 0.5rem 0.8rem; border-radius: 7px; background: color-mix(in srgb, currentColor 9%, var(--card)); }
.bar { display: block; width: 100%; height: 4px; margin-top: 0.35rem; border-radius: 2px; background: var(--track); }
rect { fill: currentColor; }
.pale { opacity: 0.4; }

@media (max-width: 40rem) {
  header { gap: 0.75rem; }
  nav { mask-image: linear-gradient(to left, transparent, #000 1.5rem); padding-right: 1rem; }
  button, input { min-height: 2.75rem; }
  input { font-size: 1rem; }
}
`;
