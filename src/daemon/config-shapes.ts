import { z } from 'zod';

export const path = z.string('expected a path in quotes').min(1, 'the path is empty');
export const flag = z.boolean('expected true or false, without quotes');
export const count = z
  .int('expected a whole number, without quotes')
  .min(1, 'the least is 1')
  .max(1000, 'the most is 1000');

export const table = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `there is no such key; the keys here are ${Object.keys(shape).join(', ')}`
        : 'expected a table, under a [heading] of its own',
  });

export const list = <Item extends z.ZodType>(item: Item) =>
  z.array(item, 'expected a list, such as ["a", "b"]').default([]);
