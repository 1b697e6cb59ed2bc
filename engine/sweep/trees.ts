import type { Address, Heap } from './heap.js';
import type { Powers } from './lanes.js';
import { vectorRows } from './vectors.js';

const children = 8;

/** For each lane that needs one, a tree above a history's places, in which a node holds the total of eight below it. */
export class Trees {
  /** Where the nodes of each level begin. */
  readonly levels: Address;
  /** The same, and after them where the last level's end. */
  private readonly firsts = [0];
  private readonly built = new Map<string, Address>();
  /** The numbers of a block of children, and of their parents. */
  private readonly block: Address;
  private readonly parents: Address;

  constructor(
    private readonly heap: Heap,
    places: number,
  ) {
    for (let size = places >> 3; size > 0; size >>= 3) this.firsts.push((this.firsts.at(-1) ?? 0) + size);
    this.levels = heap.copyOf(Int32Array.from(this.firsts));
    const block = Int32Array.from({ length: vectorRows }, (_none, child) => child);
    this.block = heap.copyOf(block);
    this.parents = heap.copyOf(block.map((child) => child >> 3));
  }

  of(kind: number, limb: Powers, column: Address): Address {
    const name = String([kind, limb, column]);
    const tree = this.built.get(name) ?? this.build(kind, limb, column);
    this.built.set(name, tree);
    return tree;
  }

  private build(kind: number, limb: Powers, column: Address): Address {
    const { heap, firsts, block, parents } = this;
    const tree = heap.allocate((firsts.at(-1) ?? 0) * 8);
    for (const [level, end] of firsts.slice(1).entries()) {
      const first = firsts[level] ?? 0;
      const below = level === 0 ? column : tree + (firsts[level - 1] ?? 0) * 8;
      for (let node = first; node < end; node += vectorRows / children) {
        const [from, to] = [below + (node - first) * children * 8, tree + node * 8];
        const pairs = Math.min(vectorRows, (end - node) * children);
        if (level === 0) heap.kernels.mergeValues(kind, ...limb, from, block, to, parents, pairs);
        else heap.kernels.mergeNodes(kind, from, block, to, parents, pairs);
      }
    }
    return tree;
  }
}
