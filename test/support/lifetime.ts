import { beforeAll, onTestFinished } from 'vitest';

type CleanUp = () => void | Promise<void>;

let collected: CleanUp[] | undefined;

/** Cleans up when the test ends or, within `forFile`, when the file's tests have. */
export function atEnd(cleanUp: CleanUp) {
  if (collected) collected.unshift(cleanUp);
  else onTestFinished(cleanUp);
}

/** Sets up, once, something that is slow to start and that a file's tests can share. */
export function forFile(setUp: () => Promise<unknown>) {
  beforeAll(async () => {
    const cleanUps = (collected = [] as CleanUp[]);
    await setUp().finally(() => (collected = undefined));
    return async () => {
      for (const cleanUp of cleanUps) await cleanUp();
    };
  });
}
