import { ageMarks } from '../join/marks.js';
import type { Address } from './heap.js';
import type { History } from './history.js';
import { type Bridge, vectorRows } from './vectors.js';

/** For each example, the places in the history from `lows` up to `highs` that one window holds. */
export interface Spans {
  window: bigint;
  lows: Address;
  highs: Address;
  longest: number;
}

/** The examples that can match. */
export interface Points {
  /** `example` (a number below `examples`), `code` and `t`. */
  relation: string;
  examples: number;
}

/**
 * @param windows the widest first
 * @param delay how long after its time a row is visible, at least a microsecond
 * @returns the spans of each window, and for each example the mark of the widest
 */
export async function findSpans(
  bridge: Bridge,
  { starts, times }: History,
  { relation, examples }: Points,
  windows: readonly bigint[],
  delay: bigint,
): Promise<{ spans: Spans[]; marks: Address }> {
  const { heap } = bridge;
  const { kernels } = heap;
  const ends = heap.allocate(examples * 4);
  const spans = windows.map((window) => ({ window, lows: heap.allocate(examples * 4), highs: ends, longest: 0 }));
  const marks = heap.allocate(examples);
  const ages = heap.copyOf(ageMarks());
  const vector = (): Address => heap.allocate(vectorRows * 8);
  const [numbers, codes, moments, lows, highs] = [vector(), vector(), vector(), vector(), vector()];
  const keyEnds = vector();

  await bridge.scan(['example', 'code', 't'], relation, (call) => {
    const { rows } = call;
    call.values(0, 4, numbers);
    call.values(2, 8, moments);
    kernels.spansOfKeys(starts, call.values(1, 4, codes), rows, highs, keyEnds);
    heap.bytes.copyWithin(lows, highs, highs + rows * 4);
    kernels.skipOlder(times, moments, delay - 1n, highs, keyEnds, rows);
    for (const own of spans) {
      kernels.skipOlder(times, moments, own.window, lows, highs, rows);
      own.longest = Math.max(own.longest, kernels.keepSpans(numbers, lows, highs, rows, own.lows, ends));
      if (own === spans[0]) kernels.markSpans(numbers, moments, lows, highs, rows, times, ages, marks);
    }
  });
  return { spans, marks };
}
