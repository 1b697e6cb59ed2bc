import { isValid, Longs, signBit } from './common';

// The history's values are coded in 64 bits that order as the values do, and 0 stands for null.

export const infinityBits: u64 = 0x7ff0000000000000;
const canonicalNaN: u64 = 0x7ff8000000000000;

export function withOneNaN(bits: u64): u64 {
  return select<u64>(canonicalNaN, bits, (bits & ~signBit) > infinityBits);
}

/**
 * Codes doubles in place, with NaN greatest, as in DuckDB.
 * @param extremes the bits of the least and the greatest finite size above zero so far
 */
export function encodeFloats(values: Longs, validity: usize, rows: i32, extremes: Longs): void {
  let least = u64(extremes[0]);
  let most = u64(extremes[1]);
  for (let row = 0; row < rows; row++) {
    const valid = isValid(validity, row);
    const size = select<u64>(values[row] & ~signBit, 0, valid);
    const bits = withOneNaN(values[row]);
    values[row] = select<u64>(bits ^ (u64(i64(bits) >> 63) | signBit), 0, valid);
    if (size - 1 >= infinityBits - 1) continue;
    least = min(least, size);
    most = max(most, size);
  }
  extremes[0] = least;
  extremes[1] = most;
}

export function floatBitsOf(coded: u64): u64 {
  return coded ^ (u64(i64(~coded) >> 63) | signBit);
}

/** Codes integers in place. @returns the sum of their sizes; infinity if one is the least, which has no code */
export function encodeIntegers(values: Longs, validity: usize, rows: i32): f64 {
  let size: f64 = 0;
  for (let row = 0; row < rows; row++) {
    const valid = isValid(validity, row);
    const value = select<i64>(values[row], 0, valid);
    if (value === i64.MIN_VALUE) return Infinity;
    size += abs(f64(value));
    values[row] = select<u64>(value ^ signBit, 0, valid);
  }
  return size;
}
