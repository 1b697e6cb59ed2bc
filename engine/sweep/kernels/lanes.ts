import { Ints, Longs, signBit } from './common';
import { floatBitsOf, infinityBits, withOneNaN } from './values';

// A lane holds one measure in 64 bits, coded so that 0 stands for no value and merging needs no branch.

/** In the order of `laneKinds` in ../lanes.ts. */
enum Kind {
  Rows,
  Count,
  FloatSum,
  IntegerSum,
  IntegerMax,
  IntegerMin,
  FloatMax,
  FloatMin,
}

/** A double without its bits below two to this power. */
function cut(bits: u64, power: i32): f64 {
  const dropped = power + 1075 - max(1, i32(bits >> 52) & 0x7ff);
  return reinterpret<f64>(bits & (u64(-1) << u64(max(0, dropped))) & -u64(dropped <= 52));
}

/** The lane of one coded value. A sum of floats takes its bits from the power `lower` up to `upper`. */
function laneOf(kind: Kind, upper: i32, lower: i32, coded: u64): u64 {
  if (kind === Kind.Rows) return 1;
  if (kind === Kind.Count) return u64(coded !== 0);
  if (kind === Kind.IntegerSum) return (coded << 1) | u64(coded !== 0);
  if (kind !== Kind.FloatSum) return kind === Kind.IntegerMin ? -coded : coded;
  const bits = floatBitsOf(coded);
  // No value is -0, which adding 0 tells from a value of -0.
  const limb = reinterpret<u64>(cut(bits, lower) - cut(bits, upper) + 0.0);
  return (select<u64>(limb, bits, (bits & ~signBit) < infinityBits) ^ signBit) & -u64(coded !== 0);
}

function merge(kind: Kind, left: u64, right: u64): u64 {
  if (kind <= Kind.Count) return left + right;
  if (kind === Kind.IntegerSum) return left + right - (left & right & 1);
  if (kind !== Kind.FloatSum) return max(left, right);
  return reinterpret<u64>(reinterpret<f64>(left ^ signBit) + reinterpret<f64>(right ^ signBit)) ^ signBit;
}

function decode(kind: Kind, lane: u64): u64 {
  if (kind === Kind.FloatSum) return withOneNaN(lane ^ signBit);
  if (kind === Kind.IntegerSum) return u64(i64(lane) >> 1);
  const coded = kind === Kind.IntegerMin || kind === Kind.FloatMin ? -lane : lane;
  return kind >= Kind.FloatMax ? floatBitsOf(coded) : coded ^ signBit;
}

function mergeEach(
  kind: Kind,
  upper: i32,
  lower: i32,
  values: Longs,
  places: Ints,
  totals: Longs,
  rows: Ints,
  pairs: i32,
): void {
  for (let pair = 0; pair < pairs; pair++) {
    totals[rows[pair]] = merge(kind, totals[rows[pair]], laneOf(kind, upper, lower, values[places[pair]]));
  }
}

/** For each pair, merges the value at its place into the total of its row. */
export function mergeValues(
  kind: Kind,
  upper: i32,
  lower: i32,
  from: Longs,
  at: Ints,
  to: Longs,
  rows: Ints,
  n: i32,
): void {
  // With a constant kind, each loop is compiled without the choice.
  if (kind === Kind.Rows) mergeEach(Kind.Rows, 0, 0, from, at, to, rows, n);
  else if (kind === Kind.Count) mergeEach(Kind.Count, 0, 0, from, at, to, rows, n);
  else if (kind === Kind.FloatSum) mergeEach(Kind.FloatSum, upper, lower, from, at, to, rows, n);
  else if (kind === Kind.IntegerSum) mergeEach(Kind.IntegerSum, 0, 0, from, at, to, rows, n);
  else if (kind === Kind.IntegerMin || kind === Kind.FloatMin) mergeEach(Kind.IntegerMin, 0, 0, from, at, to, rows, n);
  else mergeEach(Kind.IntegerMax, 0, 0, from, at, to, rows, n);
}

/** For each pair, merges the lane of its node into the total of its row. */
export function mergeNodes(kind: Kind, tree: Longs, nodes: Ints, totals: Longs, rows: Ints, pairs: i32): void {
  for (let pair = 0; pair < pairs; pair++) totals[rows[pair]] = merge(kind, totals[rows[pair]], tree[nodes[pair]]);
}

export function addLimbs(totals: Longs, limbs: Longs, rows: i32): void {
  for (let row = 0; row < rows; row++) totals[row] = merge(Kind.FloatSum, totals[row], limbs[row]);
}

/** Turns lanes into DuckDB's values, in place. A count is never null. */
export function decodeLanes(kind: Kind, lanes: Longs, rows: i32, validity: Longs): void {
  for (let first = 0; first < rows; first += 64) {
    let valid: u64 = kind <= Kind.Count ? -1 : 0;
    for (let at = 0; at < 64 && kind > Kind.Count; at++) {
      valid |= u64(lanes[first + at] !== 0) << u64(at);
      lanes[first + at] = decode(kind, lanes[first + at]);
    }
    validity[first >> 6] = valid;
  }
}
