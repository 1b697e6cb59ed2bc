import type { Address, Heap } from './heap.js';
import type { Lane } from './lanes.js';
import type { Timeline } from './timeline.js';
import { type Call, validityBytes, vectorRows } from './vectors.js';

// Few enough for their nodes to stay in the processor's cache from one lane to the next.
const rowsAtOnce = 256;
const mostNodesOfRow = 100;

/**
 * One window's measures for each place. A row that counts for many places goes to a tree above them, so its cost grows
 * only with the logarithm of their number. Nothing is ever subtracted, so it cannot affect a place outside its span.
 */
export class Totals {
  private readonly stride: number;
  private readonly nodes: Address;
  /** The number of nodes in each level, the places being the first. */
  private readonly sizes: number[] = [];
  private readonly firsts: number[] = [0];
  private readonly levels: Address;
  private readonly pairedRows: Address;
  private readonly pairedNodes: Address;
  private readonly vector: Address;
  private readonly validity: Address;
  private greatestNode = 0;

  constructor(
    private readonly heap: Heap,
    private readonly timeline: Timeline,
    readonly window: bigint,
    readonly lanes: readonly Lane[],
  ) {
    let nodes = 0;
    for (let size = timeline.examples; size > 0; size >>= 2) {
      nodes += size;
      this.sizes.push(size);
      this.firsts.push(nodes);
    }
    this.stride = lanes.length * 8;
    this.nodes = heap.allocate(nodes * this.stride, timeline.examples * this.stride);
    this.levels = heap.copyOf(Int32Array.from(this.firsts));
    this.pairedRows = heap.allocate(rowsAtOnce * mostNodesOfRow * 4);
    this.pairedNodes = heap.allocate(rowsAtOnce * mostNodesOfRow * 4);
    this.vector = heap.allocate(vectorRows * 8);
    this.validity = heap.allocate(validityBytes);
  }

  /** Counts each of `rows` for the places from the timeline's `found` to its `ends`. @param coded each lane's values */
  add(rows: Address, count: number, coded: readonly Address[]): void {
    const { kernels } = this.heap;
    const { found, ends } = this.timeline;
    const { pairedRows, pairedNodes } = this;
    for (let first = 0; first < count; first += rowsAtOnce) {
      const some = Math.min(rowsAtOnce, count - first);
      const pairs = kernels.pairWithNodes(this.levels, found, ends, rows + first * 4, some, pairedRows, pairedNodes);
      this.greatestNode = Math.max(this.greatestNode, kernels.greatest(pairedNodes, pairs));
      for (const [position, { kind }] of this.lanes.entries()) {
        kernels.mergeRows(
          kind,
          this.nodes + position * 8,
          this.stride,
          coded[position] ?? 0,
          pairedRows,
          pairedNodes,
          pairs,
        );
      }
    }
  }

  /** Hands the tree's totals down to the places. */
  finish(): void {
    const top = this.firsts.findLastIndex((first) => first <= this.greatestNode);
    for (let level = top; level > 0; level--) {
      const [children = 0, parents = 0] = this.firsts.slice(level - 1).map((first) => this.nodes + first * this.stride);
      for (const [position, { kind }] of this.lanes.entries()) {
        this.heap.kernels.handDown(
          kind,
          parents + position * 8,
          children + position * 8,
          this.stride,
          this.sizes[level] ?? 0,
        );
      }
    }
  }

  /** Gives the lanes as a struct. @param call whose argument is an example's number */
  give(call: Call): void {
    const places = this.timeline.placesOf(call);
    for (const [position, lane] of this.lanes.entries()) {
      this.heap.kernels.giveLane(
        lane.kind,
        this.addressOf(lane),
        this.stride,
        places,
        call.rows,
        this.vector,
        this.validity,
      );
      call.giveField(position, this.vector, 8, this.validity);
    }
  }

  /** @param latest the lane of the rows' greatest time */
  giveAgeMarks(call: Call, latest: Lane, ages: Address): void {
    const { timeline, stride, vector } = this;
    this.heap.kernels.giveAgeMarks(
      this.addressOf(latest),
      stride,
      timeline.placesOf(call),
      call.rows,
      timeline.times,
      ages,
      vector,
    );
    call.give(vector, 1);
  }

  private addressOf(lane: Lane): Address {
    return this.nodes + this.lanes.indexOf(lane) * 8;
  }
}
