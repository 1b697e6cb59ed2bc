import { Ints, Longs } from './common';
import { mostRows, search } from './search';

// A row counts for a span of places. A long span goes to a tree above them, in which a node stands for four below it.

const shortSpan = 8;
const lows = changetype<Ints>(memory.data(mostRows * 4, 64));
const highs = changetype<Ints>(memory.data(mostRows * 4, 64));
const limits = changetype<Longs>(memory.data(mostRows * 8, 64));

export function listRows(rows: Ints, count: i32): void {
  for (let row = 0; row < count; row++) rows[row] = row;
}

/**
 * Moves the `ends` that `findPlaces` or a longer window gave to those of this window.
 * @returns how many of the `rows` still count for a place; they are left at the start of the list
 */
export function narrowSpans(
  times: Longs,
  own: Longs,
  window: i64,
  found: Ints,
  ends: Ints,
  rows: Ints,
  count: i32,
): i32 {
  let kept = 0;
  for (let at = 0; at < count; at++) {
    const row = rows[at];
    rows[kept] = row;
    kept += i32(found[row] < ends[row]) & i32(u64(times[found[row]] - own[row]) <= u64(window));
  }
  for (let at = 0; at < kept; at++) {
    const row = rows[at];
    const endless = own[row] >= i64.MAX_VALUE - window;
    lows[at] = endless ? ends[row] : found[row] + 1;
    highs[at] = ends[row];
    limits[at] = own[row] + window + 1;
  }
  search(times, limits, lows, highs, kept);
  for (let at = 0; at < kept; at++) ends[rows[at]] = lows[at];
  return kept;
}

/**
 * Pairs each of the `rows` with the nodes that make up its span, of which there are at most 100.
 * @param levels where each level's nodes begin, the places being the first
 * @returns the number of pairs
 */
export function pairWithNodes(
  levels: Ints,
  found: Ints,
  ends: Ints,
  rows: Ints,
  count: i32,
  pairedRows: Ints,
  nodes: Ints,
): i32 {
  let pairs = 0;
  for (let at = 0; at < count; at++) {
    const row = rows[at];
    let low = found[row];
    let high = ends[row];
    let level = 0;
    let pair = pairs;
    for (; high - low >= shortSpan; level++) {
      while (low & 3) nodes[pairs++] = levels[level] + low++;
      while (high & 3) nodes[pairs++] = levels[level] + --high;
      low >>= 2;
      high >>= 2;
    }
    while (low < high) nodes[pairs++] = levels[level] + low++;
    while (pair < pairs) pairedRows[pair++] = row;
  }
  return pairs;
}

export function greatest(nodes: Ints, count: i32): i32 {
  let most = 0;
  for (let at = 0; at < count; at++) most = max(most, nodes[at]);
  return most;
}
