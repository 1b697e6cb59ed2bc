import { randomUUID } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { keepLeadingMarks } from './keep-marks.js';

export interface InstanceLimits {
  threads: number;
  memoryBytes: number;
  /** What the name of the folder that it spills to begins with. */
  spillPrefix: string;
}

// Starting DuckDB takes about 30 ms, which is more than most steps of a small job do.
const idle = new Set<Instance>();
const mostIdle = 4;
// Closing one is what gives its memory back to the system.
const idleMilliseconds = 2000;

const state = `SELECT list(value ORDER BY name), (SELECT count(*) FROM duckdb_databases()),
  (SELECT sum(memory_usage_bytes) < 1e7 FROM duckdb_memory()) FROM duckdb_settings()`;

/** A DuckDB that serves one piece of work at a time. It serves another only if the last left no trace in it. */
export class Instance {
  private expiry: NodeJS.Timeout | undefined;
  /** Whether the last work left no trace. Finding out takes 10 ms, for which that work need not wait. */
  private clean = Promise.resolve(true);

  private constructor(
    private readonly duckdb: DuckDBInstance,
    private readonly keeper: DuckDBConnection,
    private readonly limits: string,
    readonly spillFolder: string,
    private readonly untouched: string,
  ) {}

  static async take({ threads, memoryBytes, spillPrefix }: InstanceLimits): Promise<Instance> {
    const limits = JSON.stringify([threads, memoryBytes, spillPrefix]);
    const waiting = [...idle].findLast((instance) => instance.limits === limits);
    if (waiting && (await waiting.wake().clean)) return waiting;
    const { DuckDBInstance } = await import('@duckdb/node-api');
    keepLeadingMarks();
    const spillFolder = spillPrefix + randomUUID();
    const duckdb = await DuckDBInstance.create(':memory:', {
      threads: String(threads),
      memory_limit: `${Math.floor(memoryBytes)}B`,
      temp_directory: spillFolder,
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      enable_external_file_cache: 'false',
    });
    const keeper = await duckdb.connect();
    return new Instance(duckdb, keeper, limits, spillFolder, await stateOf(keeper));
  }

  /** A connection with an empty catalog, in UTC. */
  async connect(): Promise<DuckDBConnection> {
    const connection = await this.duckdb.connect();
    await connection.run(
      `ATTACH ':memory:' AS work; USE work; SET TimeZone = 'UTC'; SET Calendar = 'gregorian';
       SET enable_progress_bar = true; SET enable_progress_bar_print = false`,
    );
    return connection;
  }

  /** Call once the connection is closed. */
  giveBack(): void {
    if (existsSync(this.spillFolder)) {
      this.close();
      return;
    }
    this.clean = this.keeper
      .run('DETACH work; RESET preserve_insertion_order')
      .then(() => stateOf(this.keeper))
      .catch(() => undefined)
      .then((after) => {
        if (after !== this.untouched) this.close();
        return after === this.untouched;
      });
    if (idle.size >= mostIdle) [...idle][0]?.retire();
    idle.add(this);
    this.expiry = setTimeout(() => this.retire(), idleMilliseconds).unref();
  }

  close(): void {
    this.wake();
    this.keeper.closeSync();
    this.duckdb.closeSync();
    rmSync(this.spillFolder, { recursive: true, force: true });
  }

  private retire(): void {
    void this.wake().clean.then((clean) => clean && this.close());
  }

  private wake(): this {
    idle.delete(this);
    clearTimeout(this.expiry);
    return this;
  }
}

async function stateOf(connection: DuckDBConnection): Promise<string> {
  return JSON.stringify((await connection.runAndReadAll(state)).getRowsJson());
}
