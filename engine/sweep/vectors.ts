import { ANY, BOOLEAN, type DuckDBType, STRUCT } from '@duckdb/node-api';
import duckdb, { type DataChunk, type Vector } from '@duckdb/node-bindings';
import type { Column } from '../../model/columns.js';
import type { Database } from '../database.js';
import { emptyRelation } from '../sql.js';
import type { Address, Heap } from './heap.js';

export const vectorRows = 2048;
export const validityBytes: number = vectorRows / 8;

/** One call of a SQL function, for a vector of rows. It copies them between DuckDB and the heap. */
export class Call {
  readonly rows: number;
  /** Each handle costs microseconds to make and collect. */
  private readonly vectors: Vector[] = [];

  constructor(
    private readonly heap: Heap,
    private readonly chunk: DataChunk,
    private readonly result: Vector,
  ) {
    this.rows = duckdb.data_chunk_get_size(chunk);
  }

  /** @param width of a value, in bytes @returns `to` */
  values(argument: number, width: number, to: Address): Address {
    const vector = this.vectorOf(argument);
    this.heap.bytes.set(duckdb.vector_get_data(vector, this.rows * width), to);
    return to;
  }

  /** @returns `to`, or 0 if no row is null */
  validity(argument: number, to: Address): Address {
    const vector = this.vectorOf(argument);
    const bits: Uint8Array | null = duckdb.vector_get_validity(vector, Math.ceil(this.rows / 8));
    if (!bits) return 0;
    this.heap.bytes.set(bits, to);
    return to;
  }

  give(values: Address, width: number): void {
    duckdb.copy_data_to_vector(this.result, 0, this.heap.bytes.buffer, values, this.rows * width);
  }

  /** For a result that is a struct. */
  giveField(position: number, values: Address, width: number, validity: Address): void {
    const field = duckdb.struct_vector_get_child(this.result, position);
    duckdb.copy_data_to_vector(field, 0, this.heap.bytes.buffer, values, this.rows * width);
    duckdb.vector_ensure_validity_writable(field);
    duckdb.copy_data_to_vector_validity(field, 0, this.heap.bytes.buffer, validity, Math.ceil(this.rows / 8));
  }

  private vectorOf(argument: number): Vector {
    this.vectors[argument] ??= duckdb.data_chunk_get_vector(this.chunk, argument);
    return this.vectors[argument];
  }
}

type RawFunction = (chunk: DataChunk, result: Vector) => void;

/** Lets queries call the kernels. A query waits while this process's event loop runs the call, so calls never overlap. */
export class Bridge {
  private readonly functions: RawFunction[] = [];

  constructor(
    readonly db: Database,
    readonly heap: Heap,
  ) {}

  /**
   * Makes `body` a SQL function of any arguments.
   * @param effects whether it does more than compute its result
   * @returns its name
   */
  define(returns: DuckDBType, body: (call: Call) => void, { effects = false } = {}): string {
    const name = `sweep_${this.functions.length}`;
    const definition = duckdb.create_scalar_function();
    duckdb.scalar_function_set_name(definition, name);
    duckdb.scalar_function_set_varargs(definition, ANY.toLogicalType().logical_type);
    duckdb.scalar_function_set_special_handling(definition);
    if (effects) duckdb.scalar_function_set_volatile(definition);
    duckdb.scalar_function_set_return_type(definition, returns.toLogicalType().logical_type);
    this.functions.push((chunk, result) => body(new Call(this.heap, chunk, result)));
    duckdb.scalar_function_set_function(definition, lookingUp(this.functions, this.functions.length - 1));
    // DuckDB's client defines functions only on values, not on raw vectors.
    const { connection } = this.db.connection as unknown as { connection: duckdb.Connection };
    duckdb.register_scalar_function(connection, definition);
    return name;
  }

  /** Lets go of the functions, which hold on to the heap. */
  close(): void {
    this.functions.length = 0;
  }

  async structOf(fields: readonly Column[]): Promise<DuckDBType> {
    const types = await this.db.connection.run(emptyRelation(fields));
    return STRUCT(Object.fromEntries(fields.map(({ name }, position) => [name, types.columnType(position)])));
  }

  /** Shows `body` every row of a relation, in no order. */
  async scan(columns: readonly string[], relation: string, body: (call: Call) => void): Promise<void> {
    // DuckDB hands on only the message of what a function throws.
    let thrown: unknown;
    const guarded = (call: Call): void => {
      try {
        body(call);
      } catch (error) {
        thrown = error;
        throw error;
      }
    };
    const take = this.define(BOOLEAN, guarded, { effects: true });
    await this.db
      .run(`SELECT count(${take}(${columns.join(', ')})) FROM (${relation})`)
      .catch((error: unknown) => Promise.reject(thrown ?? error));
  }
}

/** DuckDB's client keeps a callback long after its database has closed, so this one holds nothing but the list. */
function lookingUp(functions: RawFunction[], position: number): duckdb.ScalarFunctionMainFunction {
  return (_info, chunk, result) => (functions[position] as RawFunction)(chunk, result);
}
