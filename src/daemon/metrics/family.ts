export type Labels = Readonly<Record<string, string>>;
export type Sample = readonly [labels: Labels, value: number];

/** A counter if its name ends in `_total`, and otherwise a gauge. With no samples it is left out. */
export interface Family {
  readonly name: string;
  readonly help: string;
  readonly samples: readonly Sample[];
}

export function family(name: string, help: string, value: number | boolean | null | readonly Sample[]): Family {
  return { name, help, samples: typeof value === 'object' ? (value ?? []) : [[{}, Number(value)]] };
}

/** A sample for each key, as the value of `label`. */
export function by(label: string, values: Readonly<Record<string, number>>): Sample[] {
  return Object.entries(values).map(([key, value]) => [{ [label]: key }, value]);
}

/** 1 for the state that holds and 0 for the others, so that a series does not vanish when the state changes. */
export function oneOf(labels: Labels, label: string, states: readonly string[], current: string): Sample[] {
  return states.map((state) => [{ ...labels, [label]: state }, Number(state === current)]);
}
