import { expect, test } from 'vitest';
import { Journey } from '../../src/cluster/journey.js';

const [OWN, CACHED] = [{ origin: 'library' }, { origin: 'cached' }];
const NAME = { key: 'a.mp4', target: 'a.mp4', path: 'a.mp4' };

/** A journey of a viewer who has passed host `x`, on which only the step `open` has room. */
function journeyOf({ open = '', redirects = true, relays = true, isReturn = false, path = 'a.mp4' }) {
  const [steps, passed] = [[], []];
  const step = (name, found) => (steps.push(name), name === open ? found : undefined);
  const ask = async (name, wish) => (passed.push(...wish.itinerary.visited), step(name, {}));
  const cluster = {
    offers: { wasTaken: () => isReturn },
    purges: { settledFor() {} },
    parts: { proxy: { cache: { directory: { isListed: () => false } } } },
    broker: {
      count() {},
      toOwner: (wish) => ask('owner', wish),
      toBetterHost: (wish) => ask('better', wish),
      toOtherHost: (wish, _, mayRelay) => ask(mayRelay ? 'any' : 'disks', wish),
    },
  };
  const wish = { path, reserves: true, itinerary: { offerId: 'o', visited: ['x'] } };
  const relay = relays ? async () => step('relay from owner', 'sent') : undefined;
  const journey = new Journey(cluster, wish, NAME, { redirects, relay, redirect: () => 'sent' });
  const sendOn = (title) => journey.sendOn(title, 'disk', () => step('relay', 'address') ?? 'network');
  return { journey, sendOn, steps, passed };
}

test.each([
  [{}, undefined, ['owner', 'better']],
  [{ open: 'owner' }, 'sent', ['owner']],
  [{ open: 'better' }, 'sent', ['owner', 'better']],
  [{ path: 'a.m3u8' }, undefined, ['owner']],
  [{ redirects: false }, undefined, ['relay from owner']],
  [{ redirects: false, relays: false }, undefined, ['owner']],
])('a path that is not here, with %j', async (terms, outcome, order) => {
  const { journey, steps } = journeyOf(terms);
  expect([await journey.sendAway(), steps]).toEqual([outcome, order]);
});

test.each([
  [CACHED, {}, 'network', ['disks', 'relay', 'any']],
  [CACHED, { open: 'disks' }, 'sent', ['disks']],
  [CACHED, { open: 'relay' }, 'address', ['disks', 'relay']],
  [CACHED, { open: 'any' }, 'sent', ['disks', 'relay', 'any']],
  [CACHED, { redirects: false }, 'disk', []],
  [OWN, {}, 'disk', ['owner']],
  [OWN, { redirects: false, open: 'relay from owner' }, 'sent', ['relay from owner']],
])('no room for a title of %j, with %j', async (title, terms, outcome, order) => {
  const { sendOn, steps } = journeyOf(terms);
  expect([await sendOn(title), steps]).toEqual([outcome, order]);
});

test.each([OWN, CACHED])('only a viewer who returns may go back to a host that it passed (%j)', async (title) => {
  for (const isReturn of [false, true]) {
    const { sendOn, passed } = journeyOf({ isReturn });
    await sendOn(title);
    expect(passed.includes('x')).toBe(!isReturn);
  }
});
