import type { Database } from './database.js';

// A double is cut at fixed powers of two into limbs of 30 bits, so that each limb's sum is exact for 2^23 rows and
// nearly so beyond. A total then has no cancellation, and does not depend on the order of rows, threads or shards.
const limbBits = 30;
const limbOffset = 13;
const mantissaBits = 53;

/** SQL for exactly this double. */
export function double(value: number): string {
  return `'${value}'::DOUBLE`;
}

/** The sizes of some doubles, leaving out zero, NaN and infinity. `most` is 0 if that leaves none. */
export interface Extremes {
  least: number;
  most: number;
  nonFinite?: boolean;
}

/** The bits of a double from two to the power `lower` up to that of `upper`. The first and last limbs are open-ended. */
export interface Limb {
  sql: string;
  upper?: number;
  lower?: number;
}

/** @param value a DOUBLE expression */
export async function findExtremes(db: Database, relation: string, value: string): Promise<Extremes> {
  const extremes = (condition: string): Promise<number[]> =>
    db.numbers(`SELECT min(size), max(size) FROM (SELECT abs(${value}) AS size FROM (${relation})) WHERE ${condition}`);
  // NaN and infinity are greater than any number.
  const all = await extremes('size > 0');
  const nonFinite = !all.every(Number.isFinite);
  const [least = 0, most = 0] = nonFinite ? await extremes('size > 0 AND isfinite(size)') : all;
  return { least, most, nonFinite };
}

/** Cuts a DOUBLE expression into parts that add up to it, largest first. Sum each, and add the sums in that order. */
export function limbsOf(value: string, { least, most, nonFinite }: Extremes): Limb[] {
  if (most === 0) return [{ sql: value }];
  const limbOf = (exponent: number): number => Math.floor((exponent - limbOffset) / limbBits);
  const lowest = limbOf(Math.max(-1074, Math.floor(Math.log2(least)) - mantissaBits));
  const highest = limbOf(Math.min(1023, Math.floor(Math.log2(most))));
  const powers = Array.from({ length: highest - lowest }, (_none, at) => (highest - at) * limbBits + limbOffset);
  const cuts = powers.map((power) => {
    const unit = 2 ** power;
    const cut = `trunc(${value} / ${double(unit)}) * ${double(unit)}`;
    // Where the division could overflow, the value has no bits below the unit.
    return Number.isFinite(most / unit)
      ? cut
      : `if(abs(${value}) >= ${double(unit * 2 ** mantissaBits)}, ${value}, ${cut})`;
  });
  cuts.push(value);
  // NaN and infinity travel in the first limb alone.
  const finite = (limb: string): string => (nonFinite ? `if(isfinite(${value}), ${limb}, 0)` : limb);
  return cuts.map((cut, at) => ({
    sql: at === 0 ? cut : finite(`${cut} - ${cuts[at - 1]}`),
    upper: powers[at - 1],
    lower: powers[at],
  }));
}

export async function exactSum(db: Database, relation: string, value: string): Promise<number> {
  const sums = limbsOf(value, await findExtremes(db, relation, value)).map(({ sql }) => `sum(${sql})`);
  const [total = 0] = await db.numbers(`SELECT ${sums.join(' + ')} FROM (${relation})`);
  return total;
}
