import { decimalShape, isFloatType } from '../../model/columns.js';
import { durationMicroseconds } from '../../model/time.js';
import { type Limb, limbsOf } from '../exact-sums.js';
import { tieSlots } from '../join/inputs.js';
import type { AggregatePlan, JoinStep } from '../join/plan.js';
import { deviation } from './deviation.js';
import type { Summing } from './summing.js';

/** Aggregates are put together from these, which can all be computed in pieces and merged. */
export type MeasureKind = 'count' | 'sum' | 'min' | 'max' | 'distinct';

export interface Measure {
  /** The column of its result, which is null for an example without rows. */
  name: string;
  kind: MeasureKind;
  /** The column of `Measures.values` that it takes in, skipping nulls. */
  value: string;
  window: bigint;
  /** SQL over `features` for that value, before it is widened or cut. */
  source: string;
  /** The parts of the source that a sum of floats adds up apart, and then together. */
  limbs?: Limb[];
}

/** Adds the measures of one aggregate, under its filter and window. Each gives the columns that will hold them. */
export interface Taker {
  add(kind: MeasureKind, sql: string, source?: string): string;
  /** One for each limb. */
  floatSums(value: string, source?: string): Promise<string[]>;
  floatSum(value: string, source: string): Promise<string>;
}

/** SQL for a measure of rows. */
export function fold(kind: MeasureKind, value: string): string {
  return kind === 'distinct' ? `count(DISTINCT ${value})` : `${kind}(${value})`;
}

/** SQL for a measure of disjoint sets of rows, from that of each. */
export function merge({ kind, name }: Measure): string {
  return kind === 'count' || kind === 'distinct' ? `sum(${name})::BIGINT` : `${kind}(${name})`;
}

/** Collects what a join's aggregates need, each thing once. */
export class Measures {
  readonly all: Measure[] = [];
  private readonly columns = new Map<string, string>();

  constructor(
    private readonly step: JoinStep,
    private readonly summing: Summing,
  ) {}

  /** A select list over `features`. */
  get values(): string {
    return [...this.columns].map(([sql, name]) => `${sql} AS ${name}`).join(', ');
  }

  /** @returns the column that will hold it */
  add(kind: MeasureKind, sql: string, window: bigint, source: string = sql, limbs?: Limb[]): string {
    const value = this.columns.get(sql) ?? `x${this.columns.size}`;
    this.columns.set(sql, value);
    const known = this.all.find((other) => other.kind === kind && other.value === value && other.window === window);
    const name = known?.name ?? `p${this.all.length}`;
    if (!known) this.all.push({ name, kind, value, window, source, limbs });
    return name;
  }

  /** @returns SQL for the aggregate, over the measures' columns */
  async resultOf(aggregate: AggregatePlan): Promise<string> {
    const { name, function: kind, column } = aggregate;
    const taker = this.takerOf(aggregate);
    const { add } = taker;
    if (!column) return `coalesce(${add('count', 't')}, 0)`;
    const { slot, type, untyped } = column;
    const asDouble = `CAST(${slot} AS DOUBLE)`;
    switch (kind) {
      case 'count':
      case 'countDistinct':
        return `coalesce(${add(kind === 'count' ? 'count' : 'distinct', slot)}, 0)`;
      case 'min':
      case 'max':
        return add(kind, slot);
      case 'first':
      case 'last':
        return `${add('max', this.ranked(kind === 'first' ? '-t' : 't', slot))}.value`;
      case 'stddev':
        return await deviation(name, slot, taker);
      default: {
        const exact = decimalShape(type)
          ? slot
          : `CAST(${slot} AS ${/UBIGINT|HUGEINT/.test(type) ? 'HUGEINT' : 'BIGINT'})`;
        const sum = untyped || isFloatType(type) ? await taker.floatSum(asDouble, slot) : add('sum', exact, slot);
        return kind === 'sum' ? sum : `CAST(${sum} AS DOUBLE) / ${add('count', slot)}`;
      }
    }
  }

  private takerOf({ filter, window }: AggregatePlan): Taker {
    const kept = (sql: string): string => (filter ? `CASE WHEN ${filter.slot} THEN ${sql} END` : sql);
    const length = durationMicroseconds(window);
    const cut = async (value: string, source: string): Promise<Limb[]> =>
      limbsOf(value, await this.summing.extremesOf({ value, source: kept(source) }));
    const floatSums = async (value: string, source = value): Promise<string[]> =>
      (await cut(value, source)).map((limb) => this.add('sum', kept(limb.sql), length, kept(source), [limb]));
    return {
      add: (kind, sql, source = sql) => this.add(kind, kept(sql), length, kept(source)),
      floatSums,
      floatSum: async (value, source) =>
        this.summing.joinsLimbs
          ? this.add('sum', kept(value), length, kept(source), await cut(value, source))
          : (await floatSums(value, source)).join(' + '),
    };
  }

  /** A struct that is greatest for the row that the tie rule picks. In a struct null is greatest, hence the flags. */
  private ranked(time: string, value: string): string {
    const compared = ['c', ...tieSlots(this.step).map(({ slot }) => slot)];
    const fields = compared.map((slot) => `has_${slot}: ${slot} IS NOT NULL, ${slot}: ${slot}`);
    return `{t: ${time}, ${fields.join(', ')}, value: ${value}}`;
  }
}
