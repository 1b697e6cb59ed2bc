import { readFileSync } from 'node:fs';
import { packageFile } from '../package.js';

/** A place in the heap. */
export type Address = number;

type KernelName =
  | ('noteExamples' | 'gatherTimes' | 'sortTimes' | 'placeExamples' | 'findPlaces' | 'translate')
  | ('offerRows' | 'matchPlaces' | 'numberKept' | 'giveMarks')
  | ('keepValues' | 'giveValues' | 'keepNulls' | 'giveNulls')
  | ('countCodes' | 'sumCounts' | 'placeRows' | 'scatter' | 'sortKeys' | 'encodeFloats' | 'encodeIntegers')
  | ('spansOfKeys' | 'skipOlder' | 'keepSpans' | 'markSpans' | 'pairWithPlaces' | 'pairWithNodes')
  | ('mergeValues' | 'mergeNodes' | 'addLimbs' | 'decodeLanes');

/** The functions of kernels/, which take arrays by their addresses. */
type Kernels = Record<KernelName, (...values: (number | bigint)[]) => number>;

const pageBytes = 65_536;
let compiled: WebAssembly.Module | undefined;

export class HeapIsFull extends Error {}

/** The kernels and their memory, of which the system backs only the pages that are touched. */
export class Heap {
  readonly kernels: Kernels;
  readonly bytes: Uint8Array<ArrayBuffer>;
  /** The first page holds the kernels' own lists. */
  used: number = pageBytes;
  /** The most that was ever used, since released pages do not go back to the system. */
  resident = 0;

  private constructor(memory: WebAssembly.Memory) {
    compiled ??= new WebAssembly.Module(readFileSync(packageFile('dist/engine/sweep/kernels.wasm')));
    this.kernels = new WebAssembly.Instance(compiled, { env: { memory } }).exports as Kernels;
    this.bytes = new Uint8Array(memory.buffer);
  }

  /** @returns nothing if the system refuses the addresses, as under `ulimit -v` */
  static reserve(capacity: number): Heap | undefined {
    try {
      return new Heap(new WebAssembly.Memory({ initial: Math.ceil(capacity / pageBytes) + 1 }));
    } catch (error) {
      if (error instanceof RangeError) return undefined;
      throw error;
    }
  }

  /**
   * Zeroed bytes, at the start of a cache line.
   * @param sure how many of them are sure to be used
   */
  allocate(bytes: number, sure: number = bytes): Address {
    const address = this.used;
    if (address + bytes > this.bytes.length) throw new HeapIsFull();
    this.used += Math.ceil(bytes / 64) * 64;
    this.resident = Math.max(this.resident, this.used);
    // A fresh page that is read before it is written costs two faults.
    for (let page = address; page < address + sure; page += 4096) this.bytes[page] = 0;
    return address;
  }

  copyOf({ buffer }: Int32Array | BigInt64Array | Float64Array): Address {
    const address = this.allocate(buffer.byteLength);
    this.bytes.set(new Uint8Array(buffer), address);
    return address;
  }

  /** Frees what lies between two allocations, by moving the later one, which must be the last, to the earlier. */
  moveDown(from: Address, to: Address): void {
    this.bytes.copyWithin(to, from, this.used);
    this.releaseFrom(to + this.used - from);
  }

  /** Frees all that was allocated from this address on. */
  releaseFrom(address: Address): void {
    this.bytes.fill(0, address, this.used);
    this.used = address;
  }
}
