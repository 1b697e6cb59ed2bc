import type { Extremes } from '../exact-sums.js';
import type { Address, Heap } from './heap.js';
import type { KeyCodes } from './key-codes.js';
import type { Value } from './lanes.js';
import { type Bridge, type Call, validityBytes } from './vectors.js';

const sortingBytes = 16;

interface Column extends Value {
  /** Of floats. */
  extremes: Address;
  /** Of integers, the sum of their sizes. */
  size: number;
}

/** One vector of rows, as it came. */
interface Arrival {
  rows: number;
  codes: Address;
  /** The times, and then each column. */
  values: Address[];
}

/** The rows that a shard's windows look back on, in order of key and time. Each has a place. */
export class History {
  /** Where each key's places begin, and after them where the last one's end. */
  readonly starts: Address;
  /** By place. The columns follow them. */
  readonly times: Address;
  rows = 0;
  private readonly columns: Column[];
  private readonly validity: Address;

  private constructor(
    private readonly heap: Heap,
    private readonly keys: number,
    values: readonly Value[],
  ) {
    this.starts = heap.allocate((keys + 2) * 4);
    this.validity = heap.allocate(validityBytes);
    this.columns = [...new Map(values.map((value) => [value.sql, value])).values()].map((value) => ({
      ...value,
      extremes: heap.copyOf(Float64Array.of(Number.POSITIVE_INFINITY, 0)),
      size: 0,
    }));
    this.times = heap.used;
  }

  /** @param features the rows, in any order */
  static async of(bridge: Bridge, features: string, keys: KeyCodes, values: readonly Value[]): Promise<History> {
    const history = new History(bridge.heap, keys.count, values);
    const arrivals: Arrival[] = [];
    await bridge.scan(['code', 't', ...history.columns.map(({ sql }) => sql)], keys.coded(features), (call) => {
      arrivals.push(history.take(call));
    });
    history.sort(arrivals);
    return history;
  }

  addressOf(value?: Value): Address {
    return this.times + (this.columns.findIndex(({ sql }) => sql === value?.sql) + 1) * this.rows * 8;
  }

  /** No sum of these integers is further from zero. Infinity if one of them cannot be held. */
  sizeOf(value: Value): number {
    return this.columnOf(value).size;
  }

  extremesOf(value: Value): Extremes {
    const [least = 0, most = 0] = new Float64Array(this.heap.bytes.buffer, this.columnOf(value).extremes, 2);
    return { least, most };
  }

  private columnOf(value: Value): Column {
    return this.columns.find(({ sql }) => sql === value.sql) as Column;
  }

  private take(call: Call): Arrival {
    const { heap } = this;
    const { rows } = call;
    const copy = (argument: number, width: number): Address =>
      call.values(argument, width, heap.allocate(rows * width, 0));
    const [codes, times] = [copy(0, 4), copy(1, 8)];
    heap.kernels.countCodes(codes, rows, this.starts);
    const values = this.columns.map((column, position) => {
      const [vector, validity] = [copy(position + 2, 8), call.validity(position + 2, this.validity)];
      if (column.floats) heap.kernels.encodeFloats(vector, validity, rows, column.extremes);
      else column.size += heap.kernels.encodeIntegers(vector, validity, rows);
      return vector;
    });
    this.rows += rows;
    return { rows, codes, values: [times, ...values] };
  }

  /** The arrivals lie where the result is to be, which is the sort's scratch once they are placed. */
  private sort(arrivals: Arrival[]): void {
    const { heap, starts, keys, rows, times } = this;
    const { kernels } = heap;
    const columns = this.columns.length + 1;
    heap.allocate(Math.max(0, times + rows * sortingBytes - heap.used), 0);
    // A search may read one place past the end.
    const table = heap.allocate(rows * columns * 8 + 8, 0);
    kernels.sumCounts(starts, keys);
    for (const arrival of arrivals) kernels.placeRows(arrival.codes, arrival.rows, starts);
    for (let column = 0; column < columns; column++) {
      for (const { codes, rows: count, values } of arrivals) {
        kernels.scatter(codes, count, values[column] ?? 0, table + column * rows * 8);
      }
    }
    kernels.sortKeys(starts, keys, table, columns, rows, times);
    heap.moveDown(table, times);
  }
}
