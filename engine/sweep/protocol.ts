import type { ErrorDetails, ErrorKind } from '../../model/errors.js';
import type { Row } from '../database.js';
import type { InstanceLimits } from '../instances.js';
import type { Joined, Shard } from '../join/join-shard.js';

/** What a worker asks of its sweeping process, one thing at a time. */
export interface Calls {
  open(limits: InstanceLimits): Promise<void>;
  join(shard: Shard): Promise<Swept>;
  run(sql: string): Promise<number>;
  rows(sql: string): Promise<Row[]>;
  numbers(sql: string): Promise<number[]>;
  covers(from: number, to: number): Promise<void>;
  /** @returns the bytes that the process still holds */
  close(): Promise<number>;
}

export interface Swept extends Joined {
  /** The indexes of the joins that were not left to SQL: once for a lookup, and once for windows. */
  swept: number[];
}

export interface Request {
  call: keyof Calls;
  given: unknown[];
}

export type Reply =
  { result: unknown } | { failure: ErrorDetails & { kind: ErrorKind; problem: string } } | { progress: number };
