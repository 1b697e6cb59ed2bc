import { Bytes, Ints, isValid, Longs, markOf, setNullIf, signBit } from './common';

// A lane holds one measure in 64 bits, coded so that 0 stands for no value and merging needs no branch.

/** In the order of `laneKinds` in ../lanes.ts. */
enum Kind {
  Count,
  FloatSum,
  IntegerSum,
  IntegerMax,
  IntegerMin,
  FloatMax,
  FloatMin,
}

const infinityBits: u64 = 0x7ff0000000000000;
const canonicalNaN: u64 = 0x7ff8000000000000;

/** Orders doubles as DuckDB does, with NaN greatest. */
function orderedFloat(bits: u64): u64 {
  const own = select<u64>(canonicalNaN, bits, (bits & ~signBit) > infinityBits);
  return own ^ (u64(i64(own) >> 63) | signBit);
}

function encode(kind: Kind, bits: u64): u64 {
  if (kind === Kind.Count) return 1;
  // No value is -0, which adding 0 tells from a value of -0.
  if (kind === Kind.FloatSum) return reinterpret<u64>(reinterpret<f64>(bits) + 0.0) ^ signBit;
  if (kind === Kind.IntegerSum) return (bits << 1) | 1;
  const ordered = kind >= Kind.FloatMax ? orderedFloat(bits) : bits ^ signBit;
  return kind === Kind.IntegerMin || kind === Kind.FloatMin ? ~ordered : ordered;
}

function decode(kind: Kind, lane: u64): u64 {
  if (kind === Kind.Count) return lane;
  if (kind === Kind.FloatSum) return lane ^ signBit;
  if (kind === Kind.IntegerSum) return u64(i64(lane) >> 1);
  const ordered = kind === Kind.IntegerMin || kind === Kind.FloatMin ? ~lane : lane;
  return ordered ^ (kind >= Kind.FloatMax ? u64(i64(~ordered) >> 63) | signBit : signBit);
}

function merge(kind: Kind, left: u64, right: u64): u64 {
  if (kind === Kind.Count) return left + right;
  if (kind === Kind.IntegerSum) return left + right - (left & right & 1);
  if (kind !== Kind.FloatSum) return max(left, right);
  return reinterpret<u64>(reinterpret<f64>(left ^ signBit) + reinterpret<f64>(right ^ signBit)) ^ signBit;
}

/**
 * Codes the values of `count` rows.
 * @returns what they can add to a sum of integers; infinity if a lane cannot hold one of them
 */
export function encodeLane(kind: Kind, values: Longs, validity: usize, rows: Ints, count: i32, coded: Longs): f64 {
  let size: f64 = 0;
  for (let at = 0; at < count; at++) {
    const row = rows[at];
    const valid = isValid(validity, row);
    const lane = encode(kind, values[row]);
    coded[row] = select<u64>(lane, 0, valid);
    if (kind === Kind.IntegerSum) size += select<f64>(abs(f64(values[row])), 0, valid);
    if (lane === 0 && valid) return Infinity;
  }
  return size;
}

function mergePairs(kind: Kind, lane: usize, stride: usize, coded: Longs, rows: Ints, nodes: Ints, pairs: i32): void {
  for (let pair = 0; pair < pairs; pair++) {
    const own = lane + usize(nodes[pair]) * stride;
    store<u64>(own, merge(kind, load<u64>(own), coded[rows[pair]]));
  }
}

/** Merges each of `rows` into the lane of its node. `lane` is the address of the first node's. */
export function mergeRows(
  kind: Kind,
  lane: usize,
  stride: usize,
  coded: Longs,
  rows: Ints,
  nodes: Ints,
  pairs: i32,
): void {
  // With a constant kind, each loop is compiled without the choice.
  if (kind === Kind.Count) mergePairs(Kind.Count, lane, stride, coded, rows, nodes, pairs);
  else if (kind === Kind.FloatSum) mergePairs(Kind.FloatSum, lane, stride, coded, rows, nodes, pairs);
  else if (kind === Kind.IntegerSum) mergePairs(Kind.IntegerSum, lane, stride, coded, rows, nodes, pairs);
  else mergePairs(Kind.IntegerMax, lane, stride, coded, rows, nodes, pairs);
}

/** Merges each of `count` nodes into the four that it stands for. Both addresses are of the lane in the first. */
export function handDown(kind: Kind, parents: usize, children: usize, stride: usize, count: i32): void {
  for (let child: usize = 0; child < usize(count) * 4; child++) {
    const own = children + child * stride;
    store<u64>(own, merge(kind, load<u64>(own), load<u64>(parents + (child >> 2) * stride)));
  }
}

export function giveLane(
  kind: Kind,
  lane: usize,
  stride: usize,
  places: Ints,
  rows: i32,
  values: Longs,
  validity: Bytes,
): void {
  memory.fill(changetype<usize>(validity), 255, usize(rows + 7) >> 3);
  for (let row = 0; row < rows; row++) {
    const own = select<u64>(0, load<u64>(lane + usize(max(0, places[row])) * stride), places[row] < 0);
    values[row] = decode(kind, own);
    setNullIf(own === 0, validity, row);
  }
}

/** @param lane that of the latest row's time */
export function giveAgeMarks(
  lane: usize,
  stride: usize,
  places: Ints,
  rows: i32,
  times: Longs,
  ages: Longs,
  marks: Bytes,
): void {
  for (let row = 0; row < rows; row++) {
    const place = places[row];
    const latest = place < 0 ? 0 : load<u64>(lane + usize(place) * stride);
    marks[row] = latest === 0 ? 0 : markOf(u64(times[place]) - decode(Kind.IntegerMax, latest), ages);
  }
}
