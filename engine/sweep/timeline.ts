import type { Address, Heap } from './heap.js';
import type { KeyCodes } from './key-codes.js';
import { type Bridge, type Call, vectorRows } from './vectors.js';

/** The examples in order of key and time. Each has a place; those with equal key and time share the first of theirs. */
export class Timeline {
  /** Where each key's places begin, and after them where the last one's end. */
  readonly starts: Address;
  /** By place, with one to spare. */
  readonly times: Address;
  /** What `find` left for each row: its time, the first place of its key that is not before that, and the key's end. */
  readonly moments: Address;
  readonly found: Address;
  readonly ends: Address;
  /** By example; -1 without a key or a time. */
  private readonly places: Address;
  private readonly numbers: Address;

  private constructor(
    private readonly heap: Heap,
    readonly keys: KeyCodes,
    readonly examples: number,
  ) {
    this.starts = heap.allocate((keys.count + 1) * 4);
    this.times = heap.allocate((examples + 1) * 8);
    this.places = heap.allocate(examples * 4);
    this.moments = heap.allocate(vectorRows * 8);
    this.found = heap.allocate(vectorRows * 4);
    this.ends = heap.allocate(vectorRows * 4);
    this.numbers = heap.allocate(vectorRows * 4);
  }

  /** @param points the examples that can match, as `example` (a number below `examples`), `k0`… and `t` */
  static async of(bridge: Bridge, points: string, keys: KeyCodes, examples: number): Promise<Timeline> {
    const { heap } = bridge;
    const { kernels } = heap;
    const timeline = new Timeline(heap, keys, examples);
    const { starts, times, places, numbers, found, moments } = timeline;
    const own = heap.allocate(examples * 8);
    await bridge.scan(['example', 'code', 't'], keys.coded(points), (call) => {
      const vectors = [call.values(0, 4, found), call.values(1, 4, numbers), call.values(2, 8, moments)];
      kernels.noteExamples(...vectors, call.rows, starts, places, own);
    });
    kernels.gatherTimes(starts, keys.count, places, own, examples, times);
    const bounds = new Int32Array(heap.bytes.buffer, starts, keys.count + 1);
    const all = new BigInt64Array(heap.bytes.buffer, times, examples);
    for (let code = 0; code < keys.count; code++) {
      code = kernels.sortTimes(starts, code, keys.count, times);
      if (code < keys.count) all.subarray(bounds[code], bounds[code + 1]).sort();
    }
    kernels.placeExamples(starts, times, places, own, examples, found, timeline.ends);
    heap.releaseFrom(own);
    return timeline;
  }

  /** @param call whose first arguments are a code and a time */
  find(call: Call): void {
    const [codes, moments] = [call.values(0, 4, this.numbers), call.values(1, 8, this.moments)];
    this.heap.kernels.findPlaces(this.starts, this.times, codes, moments, call.rows, this.found, this.ends);
  }

  /** @param call whose argument is an example's number */
  placesOf(call: Call): Address {
    this.heap.kernels.translate(call.values(0, 4, this.numbers), call.rows, this.places);
    return this.numbers;
  }
}
