/** For a light page and a dark one. Neighbours differ in lightness too, for readers who confuse red and green. */
export const SERIES_COLOURS = [
  ['#1766b5', '#62aef5'],
  ['#d9620a', '#ffa14f'],
  ['#0a8a6a', '#45d1a8'],
  ['#a63d96', '#e590d8'],
  ['#8a7400', '#e3d15a'],
  ['#4a5361', '#c3cad6'],
  ['#c2253c', '#ff7d8c'],
  ['#2a9dbd', '#8be0f5'],
] as const;

const colours = (theme: 0 | 1) =>
  SERIES_COLOURS.map((pair, index) => `.colour-${index} { color: ${pair[theme]}; }`).join('\n');

export const REPORT_STYLE = `
:root { color-scheme: light dark; --page: #fff; --ink: #1b2027; --faint: #5a6472; --rule: #e0e4ea; --panel: #f5f7f9; }
${colours(0)}
@media screen and (prefers-color-scheme: dark) {
:root { --page: #14171c; --ink: #e4e8ee; --faint: #9aa5b4; --rule: #2e343e; --panel: #1c2027; }
${colours(1)}
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--ink); font: 16px/1.5 system-ui, sans-serif; }
main { max-width: 64rem; margin: auto; padding: 1.5rem 1rem 4rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; line-height: 1.25; margin: 0.5rem 0 1rem; }
h2 { font-size: 1.2rem; margin: 2.25rem 0 0.75rem; padding-bottom: 0.25rem; border-bottom: 1px solid var(--rule); }
p { max-width: 48rem; margin: 0.5rem 0; }
pre { padding: 0.75rem 1rem; border-radius: 6px; background: var(--panel); font-size: 0.875rem; white-space: pre-wrap; }
.table { margin: 1rem 0; overflow-x: auto; overflow-wrap: normal; }
/* A shadow on the right says that there is more. A patch that scrolls with the table covers it at the end. */
.table { background: linear-gradient(var(--page), var(--page)) right / 1rem 100% no-repeat local,
  linear-gradient(to left, #8889, transparent) right / 0.9rem 100% no-repeat; }
table { border-collapse: collapse; font-size: 0.875rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.3rem 0.75rem; text-align: left; }
th { color: var(--faint); font-weight: 600; vertical-align: bottom; border-bottom: 1px solid var(--faint); }
tbody tr:nth-child(even) { background: #8899aa18; }
.number { text-align: right; }
td.number { white-space: nowrap; }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 26rem), 1fr)); gap: 1rem; margin: 1.25rem 0; }
figure { margin: 0; padding: 0.75rem; border: 1px solid var(--rule); border-radius: 6px; break-inside: avoid; }
figcaption { font-weight: 600; }
.axis, .empty { color: var(--faint); font-size: 0.8rem; }
.axis.x { padding: 0 1.1rem 0 3rem; text-align: center; }
.plot { padding: 0.9rem 1.1rem 1.6rem 3rem; }
.plot > svg { display: block; width: 100%; height: 14rem; }
.plot svg { overflow: visible; }
.grid line { stroke: var(--rule); shape-rendering: crispEdges; }
.grid text { fill: var(--faint); font-size: 12px; text-anchor: middle; }
.grid text.y { text-anchor: end; }
.series path { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round; vector-effect: non-scaling-stroke; }
.series circle { fill: currentColor; stroke: var(--page); }
.dashed path { stroke-dasharray: 6 4; }
.legend { display: flex; flex-wrap: wrap; gap: 0.1rem 1.1rem; margin: 0.5rem 0 0; padding: 0; font-size: 0.8rem; }
.legend li { display: flex; align-items: center; gap: 0.4rem; }
.legend svg { flex: none; width: 26px; height: 10px; }
@media (max-width: 30rem) { th, td { padding: 0.3rem 0.45rem; } }
`;
