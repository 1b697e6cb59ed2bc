import type { Database } from '../database.js';
import { type Extremes, findExtremes } from '../exact-sums.js';

/** How an engine keeps sums of floats exact. */
export interface Summing {
  /** Of a DOUBLE expression `value`, or of no more than those of its values that a measure has as its `source`. */
  extremesOf(summed: { value: string; source: string }): Promise<Extremes>;
  /** Whether one measure may have several limbs. */
  joinsLimbs: boolean;
}

/** For SQL, which reads the rows once for each value to find its extremes. */
export function summingIn(db: Database, features: string): Summing {
  const known = new Map<string, Extremes>();
  return {
    joinsLimbs: false,
    async extremesOf({ value }) {
      const extremes = known.get(value) ?? (await findExtremes(db, features, value));
      known.set(value, extremes);
      return extremes;
    },
  };
}
