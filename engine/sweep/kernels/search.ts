import { Ints, Longs } from './common';

export const mostRows = 2048;
const shortRun = 16;
const lengths = changetype<Ints>(memory.data(mostRows * 4, 64));
const busy = changetype<Ints>(memory.data(mostRows * 4, 64));
const loaded = memory.data(8, 8);

/** Arithmetic, because the processor would guess a branch wrong half of the time. */
function stepOn(times: Longs, low: i32, half: i32, moment: i64): i32 {
  return low + (half & -i32(times[low + half - 1] < moment));
}

/**
 * Moves each of `lows` on to the first place before its end whose time is at or after its moment, or to that end.
 * The rows are searched side by side, so that the processor waits for their cache misses at once.
 */
export function search(times: Longs, moments: Longs, lows: Ints, ends: Ints, rows: i32): void {
  let count = 0;
  for (let row = 0; row < rows; row++) {
    lengths[row] = ends[row] - lows[row];
    busy[count] = row;
    count += i32(lengths[row] > shortRun);
  }
  while (count > 0) count = halve(times, moments, lows, count);
  // This brings the rest into the cache. The sum is kept only so that no compiler drops it.
  let sum: i64 = 0;
  for (let row = 0; row < rows; row++) {
    const low = lows[row];
    sum += times[low] + times[low + (lengths[row] >> 1)] + times[low + lengths[row]];
  }
  store<i64>(loaded, sum);
  for (let row = 0; row < rows; row++) {
    let low = lows[row];
    for (let left = lengths[row]; left > 1; left -= left >> 1) low = stepOn(times, low, left >> 1, moments[row]);
    lows[row] = low + (i32(lengths[row] > 0) & i32(times[low] < moments[row]));
  }
}

/** @returns how many of the `busy` rows still have a long run to search */
function halve(times: Longs, moments: Longs, lows: Ints, count: i32): i32 {
  let left = 0;
  for (let at = 0; at < count; at++) {
    const row = busy[at];
    const half = lengths[row] >> 1;
    lows[row] = stepOn(times, lows[row], half, moments[row]);
    lengths[row] -= half;
    busy[left] = row;
    left += i32(lengths[row] > shortRun);
  }
  return left;
}
