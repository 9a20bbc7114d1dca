/** Figures in words, for messages, reports and the dashboard. It runs in the browser too. */

/** "1 disk", "1,200 disks". */
export function counted(count: number, one: string, many = `${one}s`): string {
  // The first use of a locale loads its tables, which an idle daemon can do without.
  return `${count < 1000 ? count : count.toLocaleString('en')} ${count === 1 ? one : many}`;
}

export function percent(share: number | null): string {
  return share === null ? '-' : `${Math.round(100 * share)}%`;
}

/** To three significant digits. */
export function finePercent(share: number): string {
  return `${Number((100 * share).toPrecision(3))}%`;
}

/** "1", "1 and 2", or "1, 2 and 3". */
export function listOf(items: readonly (string | number)[]): string {
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} and ${items.at(-1)!}`;
}
