import { Bytes, Ints, Longs, markOf } from './common';
import { mostRows, search } from './search';

// An example's window is a span of places in the history. The middle of a long one is read from a tree above them, in
// which a node stands for eight below it.

const shortSpan = 16;
const limits = changetype<Longs>(memory.data(mostRows * 8, 64));

export function spansOfKeys(starts: Ints, codes: Ints, rows: i32, lows: Ints, highs: Ints): void {
  for (let row = 0; row < rows; row++) {
    lows[row] = starts[codes[row]];
    highs[row] = starts[codes[row] + 1];
  }
}

/** Moves each of `lows` past the places that are more than `reach` before its moment. */
export function skipOlder(times: Longs, moments: Longs, reach: i64, lows: Ints, highs: Ints, rows: i32): void {
  for (let row = 0; row < rows; row++) limits[row] = max(moments[row], i64.MIN_VALUE + reach) - reach;
  search(times, limits, lows, highs, rows);
}

/** @returns the length of the longest span */
export function keepSpans(examples: Ints, lows: Ints, highs: Ints, rows: i32, keptLows: Ints, keptHighs: Ints): i32 {
  let longest = 0;
  for (let row = 0; row < rows; row++) {
    keptLows[examples[row]] = lows[row];
    keptHighs[examples[row]] = highs[row];
    longest = max(longest, highs[row] - lows[row]);
  }
  return longest;
}

/** Marks each example by the age of the last row of its span. */
export function markSpans(
  examples: Ints,
  moments: Longs,
  lows: Ints,
  highs: Ints,
  rows: i32,
  times: Longs,
  ages: Longs,
  marks: Bytes,
): void {
  for (let row = 0; row < rows; row++) {
    if (lows[row] < highs[row]) marks[examples[row]] = markOf(u64(moments[row] - times[highs[row] - 1]), ages);
  }
}

/**
 * Pairs each row with the places of its example's span that no node stands for, of which there are under 16.
 * @returns the number of pairs
 */
export function pairWithPlaces(examples: Ints, rows: i32, lows: Ints, highs: Ints, paired: Ints, places: Ints): i32 {
  let pairs = 0;
  for (let row = 0; row < rows; row++) {
    let low = lows[examples[row]];
    let high = highs[examples[row]];
    if (high - low >= shortSpan) {
      for (; low & 7; paired[pairs++] = row) places[pairs] = low++;
      for (; high & 7; paired[pairs++] = row) places[pairs] = --high;
      continue;
    }
    // Most spans are this short, and writing past their end spares a branch that is hard to guess.
    do {
      for (let at = 0; at < 4; at++) {
        paired[pairs + at] = row;
        places[pairs + at] = low + at;
      }
      pairs += min(4, high - low);
      low += 4;
    } while (low < high);
  }
  return pairs;
}

/**
 * Pairs each row with the nodes for the rest, of which there are under 160.
 * @param levels where the nodes of each level of the tree begin
 */
export function pairWithNodes(
  examples: Ints,
  rows: i32,
  lows: Ints,
  highs: Ints,
  levels: Ints,
  paired: Ints,
  nodes: Ints,
): i32 {
  let pairs = 0;
  for (let row = 0; row < rows; row++) {
    if (highs[examples[row]] - lows[examples[row]] < shortSpan) continue;
    let low = (lows[examples[row]] + 7) >> 3;
    let high = highs[examples[row]] >> 3;
    let level = 0;
    for (; high - low >= shortSpan; level++) {
      for (; low & 7; paired[pairs++] = row) nodes[pairs] = levels[level] + low++;
      for (; high & 7; paired[pairs++] = row) nodes[pairs] = levels[level] + --high;
      low >>= 3;
      high >>= 3;
    }
    for (; low < high; paired[pairs++] = row) nodes[pairs] = levels[level] + low++;
  }
  return pairs;
}
