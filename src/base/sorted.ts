/** How many of the ascending `values` are not after `value`. */
export function countUpTo<T extends number | string>(values: ArrayLike<T>, value: T): number {
  let low = 0;
  for (let high = values.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (values[middle]! <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}
