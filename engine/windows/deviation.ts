import { literal } from '../sql.js';
import type { Taker } from './measures.js';

// A variance from sums cancels badly in doubles, and the usual one-pass update depends on the order of the rows. So
// the sums are exact, and the subtraction is done on pairs of doubles, which hold about 106 bits.

/** Sums over a window, each cut into limbs, largest first. */
interface PowerSums {
  count: string;
  values: string[];
  /** Of the rounded squares. */
  squares: string[];
  /** Of what that rounding left out. */
  squareErrors: string[];
}

/** SQL for the sample standard deviation of a column. @param name of the aggregate */
export async function deviation(name: string, slot: string, { add, floatSums }: Taker): Promise<string> {
  const value = `CAST(${slot} AS DOUBLE)`;
  const [count, least, most] = [add('count', value, slot), add('min', value, slot), add('max', value, slot)];
  const spread = variance({
    count,
    values: await floatSums(value, slot),
    squares: await floatSums(`(${value} * ${value})`),
    squareErrors: await floatSums(productError(value, value)),
  });
  const tooLarge = literal(`The values of "${name}" are too large to square. Scale them down in the group's query.`);
  return `CASE WHEN coalesce(${count}, 0) < 2 THEN NULL
    WHEN NOT (isfinite(${least}) AND isfinite(${most})) THEN 'NaN'::DOUBLE
    WHEN ${least} = ${most} THEN 0
    WHEN greatest(-${least}, ${most}) > 1e145 THEN error(${tooLarge})
    ELSE sqrt(${spread}) END`;
}

/** SQL for exactly what rounding leaves out of `left * right`, from their halves of 26 bits. */
function productError(left: string, right: string): string {
  const halves = (value: string): [string, string] => {
    const scaled = `(${value} * ${2 ** 27 + 1})`;
    const high = `(${scaled} - (${scaled} - ${value}))`;
    return [high, `(${value} - ${high})`];
  };
  const [[a, b], [c, d]] = [halves(left), halves(right)];
  return `(${a} * ${c} - ${left} * ${right} + ${a} * ${d} + ${b} * ${c} + ${b} * ${d})`;
}

/** SQL for the sample variance of two or more finite values. */
function variance({ count, values, squares, squareErrors }: PowerSums): string {
  const n = `CAST(${count} AS DOUBLE)`;
  const [sum, sumRest] = asPair(values);
  const [square, squareRest] = asPair(squares);
  const mean = `(${sum} / ${n})`;
  const meanRest = `((${sum} - ${mean} * ${n} - ${productError(mean, n)} + ${sumRest}) / ${n})`;
  const rests = `${squareRest} + (${squareErrors.join(' + ')}) - ${productError(mean, sum)} - ${mean} * ${sumRest} - ${sum} * ${meanRest}`;
  return `greatest(0, (${square} - ${mean} * ${sum} + (${rests})) / (${n} - 1))`;
}

/** A total as the nearest double, and the rest. */
function asPair(limbs: readonly string[]): [string, string] {
  const total = `(${limbs.join(' + ')})`;
  return [total, `(-${total} + ${limbs.join(' + ')})`];
}
