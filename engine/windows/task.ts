import type { Measures } from './measures.js';

/** A row counts for the examples of its key whose time lies in `[visible, t + window]`. */
export interface WindowRows {
  /** A `features` relation, with `visible`. */
  rows: string;
  measures: Measures;
  widest: bigint;
  /** How long after its time a row is visible, at least a microsecond; under `knownAtTime` it may be longer. */
  delay: bigint;
  knownAtTime: boolean;
}

export interface WindowTask extends WindowRows {
  /** `k0, k1`… */
  keys: string;
  /** Examples, as `id`, the keys and `moment`. */
  points: string;
}
