import { Ints, Longs } from './common';

// Puts a group's rows in order of key and time. `starts` has two entries more than there are keys.

const shortRun = 48;

export function countCodes(codes: Ints, rows: i32, starts: Ints): void {
  for (let row = 0; row < rows; row++) starts[codes[row] + 2]++;
}

export function sumCounts(starts: Ints, keys: i32): void {
  for (let code = 2; code < keys + 2; code++) starts[code] += starts[code - 1];
}

/** Replaces each code by the next place of its key. After the last row, `starts` says where each key's places begin. */
export function placeRows(codes: Ints, rows: i32, starts: Ints): void {
  for (let row = 0; row < rows; row++) {
    const place = starts[codes[row] + 1];
    starts[codes[row] + 1] = place + 1;
    codes[row] = place;
  }
}

export function scatter(places: Ints, rows: i32, values: Longs, column: Longs): void {
  for (let row = 0; row < rows; row++) column[places[row]] = values[row];
}

/**
 * Sorts each key's rows by time.
 * @param table `columns` columns of `rows` values each, the times first
 * @param scratch 16 bytes for each row of the busiest key
 */
export function sortKeys(starts: Ints, keys: i32, table: usize, columns: i32, rows: i32, scratch: usize): void {
  for (let code = 0; code < keys; code++) {
    const count = starts[code + 1] - starts[code];
    const first = table + usize(starts[code]) * 8;
    if (isSorted(changetype<Longs>(first), count)) continue;
    const spare = changetype<Longs>(scratch);
    const order = sortRun(changetype<Longs>(first), count, scratch);
    for (let column = 1; column < columns; column++) {
      const values = changetype<Longs>(first + usize(column) * usize(rows) * 8);
      for (let at = 0; at < count; at++) spare[at] = values[order[at]];
      for (let at = 0; at < count; at++) values[at] = spare[at];
    }
  }
}

function isSorted(times: Longs, count: i32): bool {
  for (let at = 1; at < count; at++) if (times[at - 1] > times[at]) return false;
  return true;
}

/** @returns where each time was before, in the second half of `scratch` */
function sortRun(times: Longs, count: i32, scratch: usize): Ints {
  let from = times;
  let to = changetype<Longs>(scratch);
  let order = changetype<Ints>(scratch + usize(count) * 8);
  let next = changetype<Ints>(scratch + usize(count) * 12);
  for (let first = 0; first < count; first += shortRun) insertEach(times, order, first, min(count, first + shortRun));
  for (let run = shortRun; run < count; run *= 2) {
    for (let first = 0; first < count; first += run * 2) {
      mergeRuns(from, order, to, next, first, min(count, first + run), min(count, first + run * 2));
    }
    const spareTimes = from;
    const spareOrder = order;
    from = to;
    order = next;
    to = spareTimes;
    next = spareOrder;
  }
  if (from !== times) memory.copy(changetype<usize>(times), scratch, usize(count) * 8);
  return order;
}

function insertEach(times: Longs, order: Ints, first: i32, end: i32): void {
  for (let next = first; next < end; next++) {
    const time = times[next];
    let place = next;
    for (; place > first && times[place - 1] > time; place--) {
      times[place] = times[place - 1];
      order[place] = order[place - 1];
    }
    times[place] = time;
    order[place] = next;
  }
}

function mergeRuns(
  times: Longs,
  order: Ints,
  merged: Longs,
  mergedOrder: Ints,
  first: i32,
  middle: i32,
  end: i32,
): void {
  let left = first;
  let right = middle;
  for (let place = first; place < end; place++) {
    // Arithmetic, because the processor would guess a branch wrong half of the time.
    const second = i32(left === middle) | (i32(right < end) & i32(times[right] < times[left]));
    const taken = left + ((right - left) & -second);
    merged[place] = times[taken];
    mergedOrder[place] = order[taken];
    right += second;
    left += 1 - second;
  }
}
