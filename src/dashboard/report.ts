/** What a command has found, in a form that can be printed as text, CSV or HTML. Every string may be a user's. */
export interface Report {
  readonly title: string;
  readonly sections: readonly Section[];
}

export interface Section {
  readonly heading?: string;
  /** Paragraphs, shown before the table. */
  readonly text?: readonly string[];
  readonly table?: Table;
  /** Lines to paste somewhere, such as configuration. */
  readonly code?: string;
  /** Shown only in HTML. */
  readonly charts?: readonly Chart[];
}

export type Cell = string | number | boolean | null;

export interface Table {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
}

export interface Chart {
  readonly title: string;
  readonly x: Axis;
  readonly y: Axis;
  readonly series: readonly Series[];
}

export interface Axis {
  /** With its unit. */
  readonly label: string;
  /** Points at or below zero are left out. */
  readonly logarithmic?: boolean;
}

export interface Series {
  readonly name: string;
  /** In order of x. */
  readonly points: readonly (readonly [x: number, y: number])[];
  /** A limit or a prediction, and not a measurement. */
  readonly dashed?: boolean;
}
