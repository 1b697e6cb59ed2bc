import type { JoinCounts } from '../../model/manifest.js';
import { ageBoundsSeconds } from '../../model/profile.js';
import type { Database } from '../database.js';
import type { JoinStep } from './plan.js';

// Each join leaves `m<index>` on an example: these bits, and above them the bucket of the matched row's age.
export const matchedBit = 1;
export const tiedBit = 2;
export const createdLaterBit = 4;
const ageUnit = 8;

export interface MarkCounts extends JoinCounts {
  /** Matched examples for each of `ageBoundsSeconds`, and then the older ones. */
  ages: number[];
}

/** @param age SQL for microseconds */
export function ageMark(age: string, first = 0, last: number = ageBoundsSeconds.length): string {
  if (first === last) return String(first * ageUnit);
  const middle = Math.floor((first + last) / 2);
  return `CASE WHEN ${age} < ${(ageBoundsSeconds[middle] ?? 0) * 1e6} THEN ${ageMark(age, first, middle)}
    ELSE ${ageMark(age, middle + 1, last)} END`;
}

/** Pairs of an age in microseconds and the mark of a match that is younger. The last age is -1, for all others. */
export function ageMarks(): BigInt64Array {
  const bounds = [...ageBoundsSeconds.map((seconds) => seconds * 1e6), -1];
  return BigInt64Array.from(
    bounds.flatMap((age, bucket) => [age, matchedBit + bucket * ageUnit]),
    BigInt,
  );
}

/** @param examples those that reached the join */
export async function countMarks(db: Database, examples: string, step: JoinStep): Promise<MarkCounts> {
  const groups = await db.rows<{ mark: number; size: string }>(
    `SELECT m${step.index} AS mark, count(*) AS size FROM (${examples}) GROUP BY mark`,
  );
  const count = (has: (mark: number) => unknown): number =>
    groups.reduce((sum, { mark, size }) => sum + (has(mark) ? Number(size) : 0), 0);
  const rows = count(() => true);
  const matched = count((mark) => mark & matchedBit);
  return {
    rows,
    matched,
    ties: count((mark) => mark & tiedBit),
    createdLater: count((mark) => mark & createdLaterBit),
    dropped: step.inner ? rows - matched : 0,
    ages: Array.from({ length: ageBoundsSeconds.length + 1 }, (_unused, bucket) =>
      count((mark) => mark & matchedBit && Math.floor(mark / ageUnit) === bucket),
    ),
  };
}
