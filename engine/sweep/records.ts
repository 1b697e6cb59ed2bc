import type { Address, Heap } from './heap.js';
import type { Timeline } from './timeline.js';
import { type Call, validityBytes, vectorRows } from './vectors.js';

interface Field {
  offset: number;
  width: number;
  /** Where its null is noted. */
  flags: number;
  bit: number;
  hasNulls: boolean;
}

const timeBytes = 8;

/**
 * For each place, the latest row that was offered to it, as DuckDB's own bits. A record lies in one piece, to cost one
 * cache miss: the row's time, a bit for a tie and one for each null, and the fields.
 */
export class Records {
  readonly address: Address;
  readonly stride: number;
  /** Room for one vector of any field. */
  readonly vector: Address;
  private readonly fields: Field[] = [];
  private readonly validity: Address;
  private readonly keptRows: Address;
  private readonly keptPlaces: Address;
  private kept = 0;
  private numbered = 0n;

  /** @param widths of the fields, in bytes */
  constructor(
    private readonly heap: Heap,
    private readonly timeline: Timeline,
    widths: readonly number[],
  ) {
    let offset = timeBytes + Math.ceil((widths.length + 1) / 8);
    for (const [position, width] of widths.entries()) {
      const flag = position + 1;
      this.fields.push({ offset, width, flags: timeBytes + (flag >> 3), bit: 1 << (flag & 7), hasNulls: false });
      offset += width;
    }
    this.stride = offset;
    this.address = heap.allocate((timeline.examples + 1) * this.stride);
    this.vector = heap.allocate(vectorRows * 16);
    this.validity = heap.allocate(validityBytes);
    this.keptRows = heap.allocate(vectorRows * 4);
    this.keptPlaces = heap.allocate(vectorRows * 4);
  }

  /** Offers each row to the first example that can see it. @param call of a code, a time and the first `fields` */
  offer(call: Call, fields: number): void {
    const { address, stride, keptRows, keptPlaces, timeline } = this;
    const { kernels } = this.heap;
    timeline.find(call);
    this.kept = kernels.offerRows(
      address,
      stride,
      timeline.moments,
      call.rows,
      timeline.found,
      timeline.ends,
      keptRows,
      keptPlaces,
    );
    for (const [position, field] of this.fields.slice(0, fields).entries()) {
      call.values(position + 2, field.width, this.vector);
      this.keep(field);
      const validity = call.validity(position + 2, this.validity);
      field.hasNulls ||= validity !== 0;
      if (field.hasNulls)
        kernels.keepNulls(address + field.flags, stride, field.bit, validity, keptRows, keptPlaces, this.kept);
    }
  }

  /** Keeps a new number, as the last field, with each row that `offer` kept. The call gives it, and 0 for the others. */
  number(call: Call): void {
    this.heap.kernels.numberKept(this.keptRows, this.kept, this.numbered + 1n, this.vector, call.rows);
    this.numbered += BigInt(this.kept);
    for (const field of this.fields.slice(-1)) this.keep(field);
    call.give(this.vector, 8);
  }

  /** Gives the fields of the records at `places` as a struct, with nulls where one is -1. */
  give(call: Call, places: Address): void {
    const { address, stride, vector, validity } = this;
    const { kernels } = this.heap;
    for (const [position, { offset, width, flags, bit, hasNulls }] of this.fields.entries()) {
      kernels.giveValues(address + offset, stride, vector, width, places, call.rows);
      const known = !hasNulls && this.fields[position - 1]?.hasNulls === false;
      if (!known) kernels.giveNulls(address + flags, stride, bit, validity, places, call.rows);
      call.giveField(position, vector, width, validity);
    }
  }

  private keep({ offset, width }: Field): void {
    const { address, stride, vector, keptRows, keptPlaces, kept } = this;
    this.heap.kernels.keepValues(address + offset, stride, vector, width, keptRows, keptPlaces, kept);
  }
}
