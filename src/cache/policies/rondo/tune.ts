export const T = {
  back: 0.5,
  trust: 0.5,
  half: 5,
  floor: 0.5,
  death: 0.003,
  prior: 4,
  slump: 2,
  trial: 0.02,
  margin: 0,
  memory: 30,
  gain: 0,
};
