/** Throws for the first value that is given and is not a finite number above zero. */
export function checkPositive(values: Record<string, number | undefined>): void {
  for (const [name, value] of Object.entries(values)) {
    if (value === undefined || (Number.isFinite(value) && value > 0)) continue;
    throw new RangeError(`${name} is ${value}; give a number above 0`);
  }
}

export function checkCounts(values: Record<string, number>, most: number): void {
  for (const [name, value] of Object.entries(values)) {
    if (Number.isInteger(value) && value >= 1 && value <= most) continue;
    throw new RangeError(`${name} is ${value}; give a whole number from 1 to ${most}`);
  }
}
