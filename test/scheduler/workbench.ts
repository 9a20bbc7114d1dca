import { DEFAULT_RULES } from '../../src/admission/rules.js';
import { VirtualClock } from '../../src/base/clock.js';
import { seededRandom } from '../../src/base/random.js';
import { EmulatedDisk } from '../../src/disk/emulated-disk.js';
import { MemoryDisk } from '../../src/disk/memory-disk.js';
import { NAMED_MODELS } from '../../src/disk/named-models.js';
import { ModelTracker } from '../../src/disk/model-tracker.js';
import { AbsentPageMemory } from '../../src/disk/page-memory.js';
import { Timeline } from '../../src/media/timeline.js';
import { Engine } from '../../src/scheduler/engine.js';

export const MIB = 2 ** 20;
export const RATE = 625e3;

/** One emulated disk behind the engine, in virtual time, with a record of every command. */
export function workbench({ model = 'hdd-7200', rules = {}, memory = new AbsentPageMemory(MIB / 4, 4096) } = {}) {
  const clock = new VirtualClock();
  const backing = new MemoryDisk(memory, 4096);
  const disk = new EmulatedDisk({ model, backing, clock, random: seededRandom(1) });
  const commands = [];
  const faults = { fails: () => false };
  const flight = { now: 0, most: 0 };
  const read = disk.read.bind(disk);
  disk.read = (command, done) => {
    const { file, offset, length, opensSweep } = command;
    commands.push({ file, offset, length, opensSweep, round: scheduler.meter.rounds, atMs: clock.now() });
    flight.most = Math.max(flight.most, ++flight.now);
    read(command, (error) => {
      flight.now--;
      done(faults.fails(command) ? new Error('bad sector') : error);
    });
  };
  const engine = new Engine(clock, memory, { ...DEFAULT_RULES, ...rules });
  const scheduler = engine.addDisk('disk', disk, new ModelTracker(NAMED_MODELS[model], clock, { mayBeFaster: false }));
  const playable = { timeline: Timeline.constant(1e10, RATE), rough: false };
  let files = 0;
  const newSource = () => ({ file: backing.add(`/${files}`, 1e10), contentKey: String(files++) });

  /** An admitted viewer's stream of a constant-rate title, or undefined if refused. */
  const admit = (source = newSource()) => {
    const reservation = engine.reserve([[scheduler]], playable);
    if (typeof reservation === 'string') return undefined;
    const stream = reservation.open(source);
    stream.seek(0);
    return stream;
  };

  /** Takes bytes as they fall due, once it has half a second of them. */
  const play = (stream) => {
    const player = { stream, stalls: 0 };
    const step = () => {
      const due = stream.position + RATE / 10;
      const playing = stream.position > stream.startOffset;
      if (stream.readyTo >= (playing ? due : stream.position + RATE / 2)) stream.advance(due);
      else if (playing) player.stalls++;
      clock.after(100, step);
    };
    step();
    return player;
  };

  /** Takes every byte as soon as it is ready. */
  const gulp = (stream) => {
    stream.onChange = () => stream.advance(stream.readyTo);
    return stream;
  };

  const fill = () => {
    const players = [];
    for (let stream = admit(); stream; stream = admit()) {
      players.push(play(stream));
      clock.advance(200);
    }
    clock.advance(30_000);
    return players;
  };

  return { clock, backing, disk, engine, scheduler, commands, faults, flight, newSource, admit, play, gulp, fill };
}

export const stallsOf = (players) => players.reduce((sum, { stalls }) => sum + stalls, 0);
