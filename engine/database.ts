import type { DuckDBConnection, Json } from '@duckdb/node-api';
import type { Column } from '../model/columns.js';

/** Values as DuckDB gives them in JSON: 64-bit integers, decimals and times are text. */
export type Row = Record<string, Json>;

/** One private, in-memory DuckDB that runs one statement at a time, in UTC, and downloads nothing. */
export abstract class Database {
  /** For appenders and streamed results. */
  abstract readonly connection: DuckDBConnection;

  /** @returns the rows that a COPY, INSERT, UPDATE or DELETE handled; 0 for CREATE TABLE AS */
  abstract run(sql: string): Promise<number>;

  abstract rows<Shape = Row>(sql: string): Promise<Shape[]>;

  /** The first row of a query, as numbers; null is 0. */
  abstract numbers(sql: string): Promise<number[]>;

  /** Says which part of the whole work, from 0 to 1, the next statement is. */
  abstract covers(from: number, to: number): void;

  /** How far the work is, from 0 to 1. */
  abstract progress(): number;

  async count(relation: string): Promise<number> {
    const [count = 0] = await this.numbers(`SELECT count(*) FROM (${relation})`);
    return count;
  }

  async columns(relation: string): Promise<Column[]> {
    return await this.rows<Column>(`SELECT column_name AS name, column_type AS type FROM (DESCRIBE ${relation})`);
  }
}
