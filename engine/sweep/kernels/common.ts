export type Bytes = StaticArray<u8>;
export type Ints = StaticArray<i32>;
export type Longs = StaticArray<i64>;

/** Flipping this bit orders signed numbers as unsigned ones, among which fresh memory's 0 can stand for none. */
export const signBit: u64 = 1 << 63;

/** @param validity DuckDB's bit for each row that is not null; the address 0 if none is */
export function isValid(validity: usize, row: i32): bool {
  return validity === 0 || ((load<u8>(validity + usize(row >> 3)) >> u8(row & 7)) & 1) !== 0;
}

export function setNullIf(absent: bool, validity: Bytes, row: i32): void {
  validity[row >> 3] &= ~(u8(absent) << u8(row & 7));
}

/** @param ages pairs of an age and the mark of those that are younger, ending in one that every age is below */
export function markOf(age: u64, ages: Longs): u8 {
  let pair = 0;
  while (ages[pair] >= 0 && age >= u64(ages[pair])) pair += 2;
  return u8(ages[pair + 1]);
}
