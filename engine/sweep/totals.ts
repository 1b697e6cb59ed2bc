import type { Address, Heap } from './heap.js';
import type { History } from './history.js';
import type { Lane, Powers } from './lanes.js';
import type { Spans } from './spans.js';
import { Trees } from './trees.js';
import { type Call, validityBytes, vectorRows } from './vectors.js';

// These are the limits of kernels/spans.ts.
const shortSpan = 16;
const mostNodesOfSpan = 160;

/** Two lists: a row of the vector, and a place or node that counts for it. */
interface Pairs {
  rows: Address;
  sources: Address;
  count: number;
}

/** A lane, with where it is read from and written to. */
interface Field {
  position: number;
  kind: number;
  column: Address;
  limbs: { powers: Powers; tree: Address }[];
}

/**
 * Adds up spans of a history. A long one is read from a tree, so its cost grows only with the logarithm of its length.
 * Nothing is ever subtracted, so a row cannot affect a span that it is not in.
 */
export class Totals {
  private readonly trees: Trees;
  private readonly windows: { spans: Spans; fields: Field[] }[];
  private readonly places: Pairs;
  private readonly nodes: Pairs;
  private readonly examples: Address;
  private readonly total: Address;
  private readonly limb: Address;
  private readonly validity: Address;

  constructor(
    private readonly heap: Heap,
    history: History,
    windows: readonly Spans[],
    lanes: readonly Lane[],
  ) {
    this.trees = new Trees(heap, history.rows);
    this.windows = windows.map((spans) => ({
      spans,
      fields: lanes.flatMap(({ measure, kind, limbs, value }, position) => {
        if (measure.window !== spans.window) return [];
        const column = history.addressOf(value);
        const treeOf = (powers: Powers): Address =>
          spans.longest < shortSpan ? 0 : this.trees.of(kind, powers, column);
        return { position, kind, column, limbs: limbs.map((powers) => ({ powers, tree: treeOf(powers) })) };
      }),
    }));
    const list = (most: number): Address => heap.allocate(vectorRows * most * 4, 0);
    this.places = { rows: list(shortSpan), sources: list(shortSpan), count: 0 };
    this.nodes = { rows: list(mostNodesOfSpan), sources: list(mostNodesOfSpan), count: 0 };
    this.examples = heap.allocate(vectorRows * 4);
    this.total = heap.allocate(vectorRows * 8);
    this.limb = heap.allocate(vectorRows * 8);
    this.validity = heap.allocate(validityBytes);
  }

  /** Gives the lanes as a struct. @param call whose argument is an example's number */
  give(call: Call): void {
    const { places, nodes } = this;
    const { kernels } = this.heap;
    const examples = call.values(0, 4, this.examples);
    for (const { spans, fields } of this.windows) {
      const given = [examples, call.rows, spans.lows, spans.highs];
      places.count = kernels.pairWithPlaces(...given, places.rows, places.sources);
      nodes.count =
        spans.longest < shortSpan ? 0 : kernels.pairWithNodes(...given, this.trees.levels, nodes.rows, nodes.sources);
      for (const field of fields) {
        this.addUp(field, call.rows);
        kernels.decodeLanes(field.kind, this.total, call.rows, this.validity);
        call.giveField(field.position, this.total, 8, this.validity);
      }
    }
  }

  private addUp({ kind, column, limbs }: Field, rows: number): void {
    const { heap, places, nodes, total, limb } = this;
    for (const [position, { powers, tree }] of limbs.entries()) {
      const into = position === 0 ? total : limb;
      heap.bytes.fill(0, into, into + rows * 8);
      heap.kernels.mergeValues(kind, ...powers, column, places.sources, into, places.rows, places.count);
      heap.kernels.mergeNodes(kind, tree, nodes.sources, into, nodes.rows, nodes.count);
      if (position > 0) heap.kernels.addLimbs(total, limb, rows);
    }
  }
}
