import type { Address, Heap } from './heap.js';
import type { History } from './history.js';
import type { Lane } from './lanes.js';
import type { Spans } from './spans.js';
import { type Call, validityBytes, vectorRows } from './vectors.js';

// These are the limits of kernels/spans.ts.
const shortSpan = 16;
const mostNodesOfSpan = 160;
const children = 8;

/** Two lists of equal length: a row of the vector, and a place or node that counts for it. */
interface Pairs {
  rows: Address;
  sources: Address;
}

/**
 * Adds up spans of a history. A long one is read from a tree above its places, so its cost grows only with the logarithm
 * of its length. Nothing is ever subtracted, so a row cannot affect a span that it is not in.
 */
export class Totals {
  /** Where the nodes of each level begin, and after them where the last one's end. */
  private readonly firsts = [0];
  private readonly levels: Address;
  private readonly trees = new Map<string, Address>();
  private readonly places: Pairs;
  private readonly nodes: Pairs;
  /** Each node of a block with its children. */
  private readonly families: Pairs;
  private readonly examples: Address;
  private readonly vector: Address;
  private readonly validity: Address;

  constructor(
    private readonly heap: Heap,
    private readonly history: History,
  ) {
    for (let size = history.rows >> 3; size > 0; size >>= 3) this.firsts.push((this.firsts.at(-1) ?? 0) + size);
    this.levels = heap.copyOf(Int32Array.from(this.firsts));
    const pairs = (most: number): Pairs => ({
      rows: heap.allocate(vectorRows * most * 4, 0),
      sources: heap.allocate(vectorRows * most * 4, 0),
    });
    this.places = pairs(shortSpan);
    this.nodes = pairs(mostNodesOfSpan);
    const block = Int32Array.from({ length: vectorRows }, (_none, child) => child);
    this.families = { rows: heap.copyOf(block.map((child) => child >> 3)), sources: heap.copyOf(block) };
    this.examples = heap.allocate(vectorRows * 4);
    this.vector = heap.allocate(vectorRows * 8);
    this.validity = heap.allocate(validityBytes);
  }

  /** @returns a function that gives the lanes as a struct, to a call whose argument is an example's number */
  of({ lows, highs, longest }: Spans, lanes: readonly Lane[]): (call: Call) => void {
    const { heap, places, nodes, vector, validity } = this;
    const { kernels } = heap;
    const deep = longest >= shortSpan;
    const trees = lanes.map((lane) => (deep ? this.treeOf(lane) : 0));
    const columns = lanes.map(({ value }) => this.history.addressOf(value));
    return (call) => {
      const { rows } = call;
      const examples = call.values(0, 4, this.examples);
      const few = kernels.pairWithPlaces(examples, rows, lows, highs, places.rows, places.sources);
      const many = deep
        ? kernels.pairWithNodes(examples, rows, lows, highs, this.levels, nodes.rows, nodes.sources)
        : 0;
      for (const [position, { kind, limb }] of lanes.entries()) {
        heap.bytes.fill(0, vector, vector + rows * 8);
        kernels.mergeValues(kind, ...limb, columns[position] ?? 0, places.sources, vector, places.rows, few);
        kernels.mergeNodes(kind, trees[position] ?? 0, nodes.sources, vector, nodes.rows, many);
        kernels.decodeLanes(kind, vector, rows, validity);
        call.giveField(position, vector, 8, validity);
      }
    };
  }

  /** Windows share the tree of a lane. */
  private treeOf({ kind, limb, value }: Lane): Address {
    const { heap, firsts } = this;
    const { rows, sources } = this.families;
    const column = this.history.addressOf(value);
    const name = String([kind, limb, column]);
    const known = this.trees.get(name);
    if (known) return known;
    const tree = heap.allocate((firsts.at(-1) ?? 0) * 8);
    for (const [level, end] of firsts.slice(1).entries()) {
      const first = firsts[level] ?? 0;
      const below = level === 0 ? column : tree + (firsts[level - 1] ?? 0) * 8;
      for (let node = first; node < end; node += vectorRows / children) {
        const [from, to] = [below + (node - first) * children * 8, tree + node * 8];
        const pairs = Math.min(vectorRows, (end - node) * children);
        if (level === 0) heap.kernels.mergeValues(kind, ...limb, from, sources, to, rows, pairs);
        else heap.kernels.mergeNodes(kind, from, sources, to, rows, pairs);
      }
    }
    this.trees.set(name, tree);
    return tree;
  }
}
