import { Ints, Longs } from './common';
import { mostRows, search } from './search';
import { spansOfKeys } from './spans';

const shortRun = 32;

/** Notes the code, plus one, and the time of some examples, and counts each code in `starts`. */
export function noteExamples(
  examples: Ints,
  codes: Ints,
  moments: Longs,
  rows: i32,
  starts: Ints,
  ownCodes: Ints,
  ownTimes: Longs,
): void {
  for (let row = 0; row < rows; row++) {
    ownCodes[examples[row]] = codes[row] + 1;
    ownTimes[examples[row]] = moments[row];
    starts[codes[row]]++;
  }
}

/** Turns the counts into where each key's places start, and puts its times there. */
export function gatherTimes(
  starts: Ints,
  keys: i32,
  ownCodes: Ints,
  ownTimes: Longs,
  examples: i32,
  times: Longs,
): void {
  for (let code = 1; code <= keys; code++) starts[code] += starts[code - 1];
  for (let example = examples - 1; example >= 0; example--) {
    const code = ownCodes[example] - 1;
    if (code < 0) continue;
    const place = starts[code] - 1;
    starts[code] = place;
    times[place] = ownTimes[example];
  }
}

/** Sorts each key's times, from the code `first` on. @returns the first with too many to sort by insertion, or `keys` */
export function sortTimes(starts: Ints, first: i32, keys: i32, times: Longs): i32 {
  for (let code = first; code < keys; code++) {
    const start = starts[code];
    for (let next = start + 1; next < starts[code + 1]; next++) {
      const time = times[next];
      if (times[next - 1] <= time) continue;
      if (starts[code + 1] - start > shortRun) return code;
      let place = next;
      for (; place > start && times[place - 1] > time; place--) times[place] = times[place - 1];
      times[place] = time;
    }
  }
  return keys;
}

/** Replaces each example's code by its place, or by -1. `found` and `ends` are scratch. */
export function placeExamples(
  starts: Ints,
  times: Longs,
  ownCodes: Ints,
  ownTimes: Longs,
  examples: i32,
  found: Ints,
  ends: Ints,
): void {
  for (let first = 0; first < examples; first += mostRows) {
    const rows = min(mostRows, examples - first);
    for (let row = 0; row < rows; row++) {
      found[row] = starts[max(0, ownCodes[first + row] - 1)];
      ends[row] = starts[ownCodes[first + row]];
    }
    search(times, changetype<Longs>(changetype<usize>(ownTimes) + usize(first) * 8), found, ends, rows);
    for (let row = 0; row < rows; row++) ownCodes[first + row] = ownCodes[first + row] > 0 ? found[row] : -1;
  }
}

/** Gives each row the first place of its key that is not before it, and the end of that key's places. */
export function findPlaces(
  starts: Ints,
  times: Longs,
  codes: Ints,
  moments: Longs,
  rows: i32,
  found: Ints,
  ends: Ints,
): void {
  spansOfKeys(starts, codes, rows, found, ends);
  search(times, moments, found, ends, rows);
}

/** Replaces each number, unless it is -1, by its entry in `table`. */
export function translate(numbers: Ints, rows: i32, table: Ints): void {
  for (let row = 0; row < rows; row++) if (numbers[row] >= 0) numbers[row] = table[numbers[row]];
}
