import { expect, test } from 'vitest';
import { AbsentPageMemory } from '../../src/disk/page-memory.js';
import { burstyTimeline } from '../support/timelines.js';
import { arrayOf, pass, player, titleOn } from './stage.js';

const PLAYABLES = [1, 2, 3].map((seed) => ({ timeline: burstyTimeline(2e6, 900, seed), rough: false }));

/** Disks that carry some 65 viewers each. `come` admits one, to a title of its own unless it is given one. */
function house(diskCount) {
  const stage = arrayOf(diskCount, new AbsentPageMemory(2 ** 18, 4096 * diskCount));
  const players = [];
  let titleCount = 0;
  const titleAt = (indexes, playable = PLAYABLES[titleCount % PLAYABLES.length]) => {
    const path = String(titleCount++);
    const { endByte } = playable.timeline;
    const drives = indexes.map((index) => stage.drives[index]);
    const files = drives.map(({ backing }) => [backing.add(`/${path}`, endByte)]);
    const groups = drives.map(({ scheduler }) => [scheduler]);
    return { title: titleOn(endByte, groups, files, path), playable };
  };
  const come = (indexes = [0], premiere = undefined) => {
    const { title, playable } = premiere ?? titleAt(indexes);
    const admitted = player(stage, title, playable, 0);
    // Titles share timelines, so their viewers must not all be in the same scene.
    if (!premiere) admitted?.jump((97_000 * titleCount) % 600_000);
    if (admitted) players.push(admitted);
    return admitted;
  };
  const wait = (durationMs) => pass(stage.clock, durationMs, 20);
  const fill = async (indexes, countMax = Infinity) => {
    for (let count = 0; count < countMax && come(indexes); count++) await wait(200);
    await wait(30_000);
  };
  const shed = () => players.filter(({ feed }) => !feed.viewing.seating.reservation);
  const stalled = () => players.filter((each) => each.stalls > each.stallsShed && !shed().includes(each));
  // A newer viewer may have room that is too small for the one or two before it.
  const shedOutOfTurn = () => idsOf(players.slice(0, -shed().length - 2).filter((each) => shed().includes(each)));
  return { ...stage, shedOutOfTurn, players, titleAt, come, wait, fill, shed, stalled };
}

/** Whole players would make a failure's message too long to print. */
const idsOf = (players) => players.map(({ feed }) => feed.viewing.serial);

test.each([1.3, 2])('a full disk that gets %s times slower sheds its newest viewers, and no more', async (slowdown) => {
  const { drives, players, usher, wait, fill, shed, shedOutOfTurn, stalled } = house(1);
  await fill();
  drives[0].disk.slowdown = slowdown;
  await wait(90_000);
  const kept = players.length - shed().length;
  expect(shedOutOfTurn()).toEqual([]);
  expect(usher.shedding.waiting.size).toBe(shed().length);
  expect(kept).toBeGreaterThan((0.85 * players.length) / slowdown);
  expect(idsOf(stalled())).toEqual([]);
});

test('those who were shed come back oldest first, and before any newcomer', async () => {
  const { drives, players, usher, come, wait, fill, shed, shedOutOfTurn } = house(1);
  await fill([0], 55);
  drives[0].disk.slowdown = 2;
  await wait(30_000);
  const before = shed().length;
  expect(before).toBeGreaterThan(10);
  for (const leaver of players.splice(0, 5)) leaver.leave();
  expect(Boolean(come())).toBe(false);
  await wait(2000);
  expect(shed().length).toBeLessThan(before - 3);
  expect(shedOutOfTurn()).toEqual([]);
  drives[0].disk.slowdown = 1;
  await wait(30_000);
  expect([shed().length, usher.shedding.waiting.size, Boolean(come())]).toEqual([0, 0, true]);
});

test('nobody is shed while other copies have room, though it is the oldest who can move', async () => {
  const { drives, players, usher, titleAt, wait, fill, stalled } = house(2);
  await fill([0], 40);
  for (const { feed } of players) feed.viewing.title.all.push(...titleAt([1], feed.viewing.playable).title.all);
  await fill([0], 20);
  drives[0].disk.slowdown = 2;
  await wait(60_000);
  expect([usher.shedding.total, usher.moves > 10, idsOf(stalled())]).toEqual([0, true, []]);
});

test('places that nobody reads from are shed before any viewer', async () => {
  const { drives, players, usher, wait, fill, shed } = house(1);
  await fill([0], 60);
  const idle = players.splice(0, 15);
  for (const each of idle) each.disconnect();
  drives[0].disk.slowdown = 2;
  await wait(60_000);
  expect(idle.filter(({ feed }) => usher.shedding.waiting.has(feed.viewing)).length).toBe(15);
  expect(shed().length).toBeLessThan(18);
});

test('a place that nobody reads from takes no reservation from a newer one', async () => {
  const { drives, players, usher, wait, fill, shed } = house(1);
  await fill([0], 50);
  drives[0].disk.slowdown = 2;
  await wait(10_000);
  const [oldest, ...others] = players;
  oldest.disconnect();
  await wait(2000);
  expect(shed().includes(oldest)).toBe(true);
  const { total } = usher.shedding;
  for (const each of others) each.disconnect();
  await wait(2000);
  expect(usher.shedding.total).toBe(total);
});

test('when a disk fails beside a busy one, it is the newest of both who are shed', async () => {
  const { drives, players, wait, fill, shed, shedOutOfTurn, stalled } = house(2);
  await fill([0, 1], 90);
  drives[0].fault = 'fails';
  for (const { feed } of players) feed.viewing.title.all[0].isGone = true;
  await wait(15_000);
  for (const each of players) each.stalls = each.stallsShed = 0;
  await wait(60_000);
  expect(players.length - shed().length).toBeGreaterThan(55);
  expect(shedOutOfTurn()).toEqual([]);
  expect(idsOf(stalled())).toEqual([]);
});

test('a viewer whom a bad block has moved to a full disk takes no place from another', async () => {
  const { engine, players, usher, wait, fill, shed } = house(2);
  await fill([0, 1]);
  engine.admission.retune({ epsilon: 1e-6, reserve: 0.04 }, undefined);
  const { viewing } = players[0].feed;
  viewing.seating.copy.damaged = true;
  usher.rescue(viewing, ({ damaged }) => !damaged);
  await wait(3000);
  expect(idsOf(shed())).toEqual([viewing.serial]);
});

test('a convoy is shed after those who watch alone, though they are older', async () => {
  const { drives, players, titleAt, come, wait, fill, shed, stalled } = house(1);
  await fill([0], 45);
  const premiere = titleAt([0]);
  for (let count = 0; count < 30; count++) await wait(come([0], premiere) ? 100 : 0);
  const riders = players.filter(({ feed }) => feed.viewing.seating.reservation.rides);
  expect(riders.length).toBeGreaterThan(25);
  await wait(30_000);
  drives[0].disk.slowdown = 2;
  await wait(15_000);
  for (const each of players) each.stalls = each.stallsShed = 0;
  await wait(60_000);
  expect(shed().length).toBeGreaterThan(10);
  expect([idsOf(shed().filter((each) => riders.includes(each))), idsOf(stalled())]).toEqual([[], []]);
});

test('a healthy disk that is kept full of viewers who jump sheds nobody, even after a pause', async () => {
  const { drives, players, usher, come, wait, fill } = house(1);
  await fill();
  for (let second = 0; second < 200; second++) {
    drives[0].fault = second % 100 === 50 ? 'spins up' : undefined;
    if (second % 5 === 0) players.shift().leave();
    players[(7 * second) % players.length].jump(1000 * second);
    while (come());
    await wait(1000);
  }
  expect(usher.shedding.total).toBe(0);
});
