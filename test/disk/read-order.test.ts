import { expect, test } from 'vitest';
import { ReadOrder } from '../../src/disk/read-order.js';

function threads() {
  const cell = ReadOrder.newCell();
  return [new ReadOrder(cell), new ReadOrder(cell)];
}

test('a read waits for the one before it, and not for ever', () => {
  const [one, other] = threads();
  expect([one.follow(1), other.follow(2)]).toEqual([true, false]);
  one.post(1);
  expect(other.follow(2)).toBe(true);
});

test('a late post does not undo a later read', () => {
  const [one, other] = threads();
  other.post(2);
  one.post(1);
  expect(other.follow(3)).toBe(true);
});

test('numbers go on past 32 bits', () => {
  const [one, other] = threads();
  for (let number = 2 ** 30; number <= 2 ** 33; number += 2 ** 30) {
    one.post(number);
    expect([other.follow(number + 1), other.follow(number + 2)]).toEqual([true, false]);
  }
});
