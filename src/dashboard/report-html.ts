import { escapeHtml } from '../base/text.js';
import { chartHtml } from './chart-html.js';
import type { Cell, Report, Section, Table } from './report.js';
import { REPORT_STYLE } from './report-style.js';
import { cellText, isNumeric } from './report-text.js';

/** One page that needs no script and asks for nothing else. */
export function reportHtml({ title, sections }: Report): string {
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>${escapeHtml(title)}</title>
<style>${REPORT_STYLE}</style>
</head>
<body>
<main>
<h1>${escapeHtml(title)}</h1>
${sections.map(sectionHtml).join('\n')}
</main>
</body>
</html>
`;
}

function sectionHtml({ heading, text = [], table, code, charts = [] }: Section): string {
  const parts = [
    ...text.map((paragraph) => `<p>${escapeHtml(paragraph)}</p>`),
    table && tableHtml(table),
    code && `<pre>${escapeHtml(code)}</pre>`,
    charts.length > 0 && `<div class="charts">\n${charts.map(chartHtml).join('\n')}\n</div>`,
  ].filter(Boolean);
  if (parts.length === 0) return '';
  return `<section>\n${heading ? `<h2>${escapeHtml(heading)}</h2>\n` : ''}${parts.join('\n')}\n</section>`;
}

function tableHtml(table: Table): string {
  const classes = table.columns.map((_, column) => (isNumeric(table, column) ? ' class="number"' : ''));
  const row = (tag: 'th' | 'td', cells: readonly Cell[]) =>
    `<tr>${cells.map((cell, column) => `<${tag}${classes[column] ?? ''}>${escapeHtml(cellText(cell))}</${tag}>`).join('')}</tr>`;
  // A table that is wider than the screen scrolls, and the keyboard can do that only once it has the focus.
  return `<div class="table" tabindex="0"><table>
<thead>${row('th', table.columns)}</thead>
<tbody>
${table.rows.map((cells) => row('td', cells)).join('\n')}
</tbody>
</table></div>`;
}
