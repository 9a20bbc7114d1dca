export const PANEL_STYLE = `
#summary { display: flex; flex-wrap: wrap; align-items: flex-start; gap: 1.25rem 2rem; }
.lead { flex: 1 1 26rem; }
.lead h1 { margin-bottom: 0.4rem; font-size: clamp(1.7rem, 5vw, 2.4rem); line-height: 1.12; letter-spacing: -0.015em; }
.lead h1 + p { margin-bottom: 0.2rem; font-size: 1rem; }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(10rem, 1fr)); gap: 1rem 1.5rem; }
.figures strong { display: block; font-size: 1.5rem; line-height: 1.25; white-space: nowrap; }
#summary .figures { flex: 0 1 29rem; grid-template-columns: 2fr 3fr 3fr; }
#summary .figures > div { padding-left: 1rem; border-left: 1px solid var(--rule); }
.problems { display: grid; flex: 1 1 100%; gap: 0.4rem; }
#cache .problem { margin-top: 1rem; }

.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 17rem), 1fr)); gap: 1rem; }
.cards:not(:has(> :nth-child(4))) { grid-template-columns: repeat(auto-fit, minmax(min(100%, 17rem), 1fr)); }
@media (min-width: 56rem) {
  .disk:only-child { display: grid; grid-template-columns: 1fr 1.3fr 1.2fr; align-items: center; column-gap: 3rem; }
  .disk:only-child .heading { grid-column: 1 / -1; }
  .disk:only-child .load { margin: 0; }
  .disk:only-child .rounds { height: 3.5rem; }
}
.disk h3 { font-size: 1rem; }
.load { display: flex; align-items: center; gap: 1.25rem; margin-bottom: 0.8rem; }
.ring { flex: none; width: 6.5rem; }
.ring circle { fill: none; stroke: var(--track); stroke-width: 9; }
.ring .taken { stroke: currentColor; }
.ring text { fill: var(--faint); font-size: 10px; text-anchor: middle; }
.ring .count { fill: var(--ink); font-size: 27px; }
.ring .long { font-size: 19px; }
.stack { flex: 1; }
.stack > div, .caption { display: flex; justify-content: space-between; gap: 0.75rem; padding-block: 0.12rem; }
.stack dt { flex: none; }
.stack dd { text-align: right; }
.rounds { display: block; width: 100%; height: 1.9rem; border-top: 1px dashed var(--rule); border-bottom: 1px solid var(--rule); }
.rounds .accent { opacity: 0.6; }
.caption { margin-bottom: 0.4rem; color: var(--faint); font-size: 0.75rem; }

.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 18rem), 1fr)); gap: 1.5rem; }
.chart { min-width: 0; }
.plot { overflow: hidden; margin-top: 0.25rem; }
.legend { display: flex; flex-wrap: wrap; gap: 0 0.9rem; color: var(--faint); font-size: 0.78rem; }
.legend b { color: var(--ink); font-weight: 500; }
.u-hz .u-cursor-x { border-right: 1px solid var(--faint); }

.scroller { max-height: 22rem; overflow-y: auto; padding: 0; scrollbar-width: thin; }
.flush { padding: 0; overflow: hidden; }
.flush .scroller { max-height: calc(22rem - 3.6rem); }
.flush .empty:not(:empty) { padding: 1rem; }
.rows > li, td, th { padding: 0.55rem 1rem; }
.rows > li + li, td { border-top: 1px solid var(--rule); }
.rows p { margin-top: 0.15rem; font-size: 0.8rem; }
.rows a, td a { font-weight: 500; text-decoration: none; }
.rows a:hover, td a:hover { text-decoration: underline; }
.rows a .faint { font-weight: 400; }
.line { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0 0.6rem; }
.end { margin-left: auto; font-size: 0.78rem; }
#titles .line { position: relative; }
#titles .line:hover { background: var(--page); }
#titles .line a::after { content: ''; position: absolute; inset: 0; }
table { width: 100%; border-spacing: 0; table-layout: fixed; }
th { position: sticky; top: 0; z-index: 1; background: var(--card); font-size: 0.78rem; font-weight: 400; text-align: left; }
th:nth-child(2) { width: 18%; }
th:nth-child(3) { width: 33%; }
th:nth-child(2), td:nth-child(2) { padding-inline: 0; }
td { padding-block: 0.4rem; }
#cluster .scroller { margin-top: 0.75rem; }
#cluster table { table-layout: auto; min-width: 34rem; }
#cluster th { width: auto; }
.tools { display: flex; gap: 0.5rem; padding: 0.65rem 1rem; border-bottom: 1px solid var(--rule); }
.tools input { flex: 1; min-width: 0; }

dialog {
  width: min(46rem, 100% - 2rem); max-width: none; max-height: calc(100% - 2rem); padding: 0;
  border: 1px solid var(--rule); border-radius: 12px; background: var(--card); color: inherit; overscroll-behavior: contain;
}
dialog::backdrop { background: #0b1112b0; }
dialog > .heading { flex-wrap: nowrap; align-items: center; margin: 0; padding: 1rem 1.25rem; }
.detail { display: grid; grid-template-columns: minmax(0, 1fr); gap: 1.1rem; padding: 0 1.25rem 1.25rem; }
.player { display: grid; overflow: hidden; border-radius: 8px; background: #0b1112; color: #e6e9e4; }
.player.video { aspect-ratio: 16 / 9; max-height: 45vh; width: 100%; }
.player video { width: 100%; height: 100%; min-height: 0; }
.player audio { width: 100%; }
.player :focus-visible { outline-color: #55c7ba; }
.cover { display: grid; place-content: center; justify-items: center; gap: 0.75rem; padding: 1rem; text-align: center; }
.play { min-height: 2.75rem; padding: 0 1.6rem; border: 0; border-radius: 2rem; background: #55c7ba; color: #0b1112; font-weight: 600; }
.inline { display: flex; flex-wrap: wrap; gap: 0.5rem 2rem; }
.places li { display: flex; justify-content: space-between; gap: 1rem; padding-block: 0.35rem; }
.places li + li { border-top: 1px solid var(--rule); }
.places .bar { height: 8px; margin-bottom: 0.3rem; }

@media (max-width: 40rem) {
  #summary .figures { flex-grow: 1; gap: 0.6rem; grid-template-columns: auto auto auto; overflow-wrap: normal; }
  #summary .figures > div { padding-left: 0.6rem; }
  #summary .figures strong { font-size: 1.1rem; }
  .rows > li { padding-block: 0.7rem; }
  #refusals .end { flex-basis: 100%; }
  th:nth-child(3) { width: 29%; }
  th, td { padding-inline: 0.7rem; }
  #cluster table { min-width: 0; font-size: 0.75rem; }
  #cluster th { font-size: inherit; white-space: nowrap; }
  #cluster tr { display: grid; grid-template-columns: 3rem 4.3rem 1fr 3.2rem; column-gap: 0.5rem; padding: 0.5rem 0.7rem; }
  #cluster tbody tr { border-top: 1px solid var(--rule); }
  #cluster :is(th, td) { padding: 0; border: 0; }
  #cluster th:first-child { display: none; }
  #cluster td:first-child { grid-column: 1 / -1; display: flex; flex-wrap: wrap; align-items: baseline; gap: 0 0.5rem; margin-bottom: 0.2rem; font-size: 0.9rem; }
  dialog { width: 100%; height: 100%; max-height: none; border: 0; border-radius: 0; }
}
`;
