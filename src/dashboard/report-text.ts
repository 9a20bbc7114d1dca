import { printable } from '../base/text.js';
import type { Cell, Report, Table } from './report.js';

const LINE_LENGTH = 100;

export function cellText(cell: Cell): string {
  if (typeof cell !== 'number') return cell === null ? '-' : String(cell);
  if (Number.isInteger(cell)) return String(cell);
  if (Math.abs(cell) < 0.001) return cell.toExponential(1);
  return Math.abs(cell) >= 100 ? cell.toFixed(1) : String(Number(cell.toPrecision(3)));
}

/** Whether a column holds figures, with or without a unit, which read best aligned to the right. */
export function isNumeric({ rows }: Table, column: number): boolean {
  return rows.every((row) => /^-?$|^-?[\d.]+(e-?\d+)?(%| [\w/]+)?$/.test(cellText(row[column] ?? null)));
}

export function reportText({ sections }: Report): string {
  const blocks = sections.map(({ heading, text = [], table, code }) => {
    const parts = [text.map((paragraph) => wrap(printable(paragraph))).join('\n'), table && tableText(table), code];
    const body = parts.filter(Boolean).join('\n\n');
    return body && heading
      ? `${printable(heading)}\n${'-'.repeat(Math.min(LINE_LENGTH, heading.length))}\n${body}`
      : body;
  });
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

/** RFC 4180, with numbers in full. Text that a spreadsheet would run as a formula gets an apostrophe first. */
export function tableCsv({ columns, rows }: Table): string {
  const field = (cell: Cell) => {
    if (typeof cell !== 'string') return String(cell ?? '');
    const text = /^[=+\-@\t\r]/.test(cell) ? `'${cell}` : cell;
    return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return [columns, ...rows].map((row) => `${row.map(field).join(',')}\n`).join('');
}

function tableText(table: Table): string {
  const lines = [table.columns, ...table.rows].map((row) => row.map((cell) => printable(cellText(cell))));
  const widths = table.columns.map((_, column) =>
    lines.reduce((most, line) => Math.max(most, line[column]!.length), 0),
  );
  const numeric = table.columns.map((_, column) => isNumeric(table, column));
  const pad = (text: string, column: number) =>
    numeric[column] ? text.padStart(widths[column]!) : text.padEnd(widths[column]!);
  return lines.map((line) => line.map(pad).join('  ').trimEnd()).join('\n');
}

function wrap(paragraph: string): string {
  return paragraph.replace(new RegExp(`(?=.{${LINE_LENGTH + 1}})(.{1,${LINE_LENGTH}}) `, 'gy'), '$1\n');
}
