import { decimalShape, isFloatType } from '../../model/columns.js';
import type { JoinStep } from '../join/plan.js';

// Which joins can be swept, and the memory that it takes. Planning uses this too, so it loads nothing of DuckDB.

/** What sweeps may hold of a shard's memory. They cannot spill, DuckDB needs the rest, and their addresses have 32 bits. */
export function sweepingBytes(memoryBytes: number): number {
  return Math.max(0, Math.min(memoryBytes * 0.7, memoryBytes - 64e6, 4e9));
}

/** For each example: its time and place, and its share of the keys. */
export const timelineBytes = 16;

/** The bytes of a value in DuckDB's vectors, if it lies there whole. */
export function widthOf(type: string): number | undefined {
  const digits = decimalShape(type)?.precision;
  if (digits) return digits <= 4 ? 2 : digits <= 9 ? 4 : digits <= 18 ? 8 : 16;
  if (/^(BOOLEAN|U?TINYINT)$/.test(type)) return 1;
  if (/^U?SMALLINT$/.test(type)) return 2;
  if (/^(U?INTEGER|FLOAT|DATE)$/.test(type)) return 4;
  if (/^(U?BIGINT|DOUBLE|TIME|TIMESTAMP(_S|_MS|_NS| WITH TIME ZONE)?)$/.test(type)) return 8;
  return /^(U?HUGEINT|UUID|INTERVAL)$/.test(type) ? 16 : undefined;
}

/** The type that holds every value of this one in a double or a signed integer of 64 bits. */
export function laneTypeOf(type: string): string | undefined {
  if (isFloatType(type)) return 'DOUBLE';
  if (/^(BOOLEAN|U?(TINYINT|SMALLINT|INTEGER)|BIGINT)$/.test(type)) return 'BIGINT';
  const decimal = decimalShape(type);
  if (decimal) return decimal.precision <= 18 ? `DECIMAL(18,${decimal.scale})` : undefined;
  return /^TIME/.test(type) && widthOf(type) ? type : undefined;
}

/** Under `knownAtTime` the rows must be sorted anyway, and a group without a time needs only a hash join. */
export function sweepsLookup(step: JoinStep): boolean {
  return step.picks && step.time !== undefined && !step.knownAtTime;
}

/** Under `knownAtTime` the rows of a window do not lie side by side. */
export function sweepsWindows({ aggregates, knownAtTime }: JoinStep): boolean {
  return (
    !knownAtTime &&
    aggregates.length > 0 &&
    aggregates.every(({ function: kind, column }) => {
      if (kind === 'countDistinct' || kind === 'first' || kind === 'last') return false;
      return kind === 'count' || kind === 'stddev' || laneTypeOf(column?.type ?? '') !== undefined;
    })
  );
}

/** For each example: its record, match and mark. */
export function lookupBytes({ carried, created }: JoinStep): number {
  return carried.reduce((sum, { type }) => sum + (widthOf(type) ?? 2) + 1 / 8, created ? 23 : 14);
}

/** For each example: its spans and mark. */
function spanBytes({ aggregates }: JoinStep): number {
  return 5 + 4 * new Set(aggregates.map(({ window }) => window)).size;
}

/** For each row of the group, about: it is held twice while it is sorted, and the trees take the place of one copy. */
function historyBytes({ aggregates, created }: JoinStep): number {
  const values = aggregates.flatMap(({ function: kind, column, filter }) => {
    const parts = kind === 'stddev' ? ['value', 'square', 'error'] : column || filter ? ['value'] : [];
    return parts.map((part) => `${part} ${column?.slot} ${filter?.slot}`);
  });
  return 24 + 16 * (new Set(values).size + (created ? 1 : 0));
}

/** The memory for so many examples and rows, if nothing of the join is left to SQL and DuckDB holds none of its columns. */
export function wholeSweepBytes(step: JoinStep, examples: number, rows: number): number | undefined {
  if (step.picks && !(sweepsLookup(step) && step.carried.every(({ type }) => widthOf(type)))) return undefined;
  if (step.aggregates.length > 0 && !sweepsWindows(step)) return undefined;
  const windows = step.aggregates.length > 0 ? examples * spanBytes(step) + rows * historyBytes(step) : 0;
  return (step.picks ? examples * lookupBytes(step) : 0) + windows;
}
