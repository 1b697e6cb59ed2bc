import { Bytes, Ints, Longs, markOf, signBit } from './common';

// Each place has a record of `stride` bytes. It begins with the time of the row that it keeps, 0 for none, and a byte
// whose lowest bit says that another row had that time too.
const flags: usize = 8;

/**
 * Offers each row to the place that `findPlaces` gave it, which keeps the latest.
 * @returns how many rows are to be kept; they are listed in order in `keptRows` and `keptPlaces`
 */
export function offerRows(
  records: usize,
  stride: usize,
  moments: Longs,
  rows: i32,
  found: Ints,
  ends: Ints,
  keptRows: Ints,
  keptPlaces: Ints,
): i32 {
  let hopeful = 0;
  for (let row = 0; row < rows; row++) {
    const place = found[row];
    keptRows[hopeful] = row;
    hopeful +=
      i32(place < ends[row]) & i32((u64(moments[row]) ^ signBit) >= load<u64>(records + usize(place) * stride));
  }
  let kept = 0;
  for (let at = 0; at < hopeful; at++) {
    const row = keptRows[at];
    const place = found[row];
    const record = records + usize(place) * stride;
    const time = u64(moments[row]) ^ signBit;
    if (time === load<u64>(record)) store<u8>(record, load<u8>(record, flags) | 1, flags);
    if (time <= load<u64>(record)) continue;
    store<u64>(record, time);
    store<u8>(record, load<u8>(record, flags) & ~1, flags);
    // In sorted files a row often replaces the one just before it.
    if (kept > 0 && keptPlaces[kept - 1] === place) kept--;
    keptRows[kept] = row;
    keptPlaces[kept++] = place;
  }
  return kept;
}

/**
 * Gives each place its match, or -1, and its mark. A place that keeps no row takes that of the place before it.
 * @param delay how long after its own time a row became visible
 * @param oldest the greatest age of a match
 * @returns whether a match is tied
 */
export function matchPlaces(
  records: usize,
  stride: usize,
  starts: Ints,
  keys: i32,
  times: Longs,
  delay: i64,
  oldest: u64,
  ages: Longs,
  matches: Ints,
  marks: Bytes,
): bool {
  let tied = 0;
  for (let code = 0; code < keys; code++) {
    let keeper = -1;
    for (let place = starts[code]; place < starts[code + 1]; place++) {
      keeper = select<i32>(place, keeper, load<u64>(records + usize(place) * stride) !== 0);
      matches[place] = -1;
      if (keeper < 0) continue;
      const record = records + usize(keeper) * stride;
      const age = u64(times[place] + delay) - (load<u64>(record) ^ signBit);
      if (age > oldest) continue;
      matches[place] = keeper;
      marks[place] = markOf(age, ages);
      tied |= load<u8>(record, flags) & 1;
    }
  }
  return tied !== 0;
}

/** Numbers the rows that are kept, from `first` on, and gives the others 0. */
export function numberKept(keptRows: Ints, kept: i32, first: i64, numbers: Longs, rows: i32): void {
  for (let row = 0; row < rows; row++) numbers[row] = 0;
  for (let at = 0; at < kept; at++) numbers[keptRows[at]] = first + at;
}

export function giveMarks(marks: Bytes, places: Ints, rows: i32, result: Bytes): void {
  for (let row = 0; row < rows; row++) result[row] = places[row] < 0 ? 0 : marks[places[row]];
}
