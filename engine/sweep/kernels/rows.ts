import { Bytes, Ints, isValid, setNullIf } from './common';

// These move one field between a vector of DuckDB's and the records. `field` is its address in the first record.

function keep<Value>(
  field: usize,
  stride: usize,
  values: usize,
  width: usize,
  rows: Ints,
  places: Ints,
  count: i32,
): void {
  for (let at = 0; at < count; at++) {
    store<Value>(field + usize(places[at]) * stride, load<Value>(values + usize(rows[at]) * width));
  }
}

function give<Value>(field: usize, stride: usize, values: usize, width: usize, places: Ints, rows: i32): void {
  for (let row = 0; row < rows; row++) {
    store<Value>(values + usize(row) * width, load<Value>(field + usize(max(0, places[row])) * stride));
  }
}

export function keepValues(
  field: usize,
  stride: usize,
  values: usize,
  width: usize,
  rows: Ints,
  places: Ints,
  count: i32,
): void {
  if (width === 1) keep<u8>(field, stride, values, width, rows, places, count);
  else if (width === 2) keep<u16>(field, stride, values, width, rows, places, count);
  else if (width === 4) keep<u32>(field, stride, values, width, rows, places, count);
  else
    for (let part: usize = 0; part < width; part += 8)
      keep<u64>(field + part, stride, values + part, width, rows, places, count);
}

export function giveValues(field: usize, stride: usize, values: usize, width: usize, places: Ints, rows: i32): void {
  if (width === 1) give<u8>(field, stride, values, width, places, rows);
  else if (width === 2) give<u16>(field, stride, values, width, places, rows);
  else if (width === 4) give<u32>(field, stride, values, width, places, rows);
  else
    for (let part: usize = 0; part < width; part += 8)
      give<u64>(field + part, stride, values + part, width, places, rows);
}

/** Here `field` is a byte, and `bit` of it is set for a null. */
export function keepNulls(
  field: usize,
  stride: usize,
  bit: u8,
  validity: usize,
  rows: Ints,
  places: Ints,
  count: i32,
): void {
  for (let at = 0; at < count; at++) {
    const own = field + usize(places[at]) * stride;
    store<u8>(own, (load<u8>(own) & ~bit) | select<u8>(0, bit, isValid(validity, rows[at])));
  }
}

/** Marks as null the rows whose record has `bit` set, and those whose place is -1. */
export function giveNulls(field: usize, stride: usize, bit: u8, validity: Bytes, places: Ints, rows: i32): void {
  memory.fill(changetype<usize>(validity), 255, usize(rows + 7) >> 3);
  for (let row = 0; row < rows; row++) {
    const flags = load<u8>(field + usize(max(0, places[row])) * stride);
    setNullIf((i32(places[row] < 0) | (flags & bit)) !== 0, validity, row);
  }
}
