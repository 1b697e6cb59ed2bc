import type { Connection, FieldPacket } from 'mysql2';
import type { Endpoint } from '../endpoint.js';
import { connect } from './connect.js';
import { explain } from './errors.js';

const setUp = `SET time_zone = '+00:00', autocommit = 1, net_write_timeout = 600,
  sql_mode = CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES', 'NO_AUTO_VALUE_ON_ZERO')`;

export interface Reply {
  /** A statement that gives no rows has a summary instead. */
  rows: (Buffer | null)[][] | { warningStatus: number };
  fields: FieldPacket[];
}

/** One connection to MySQL or MariaDB. Values stay bytes. */
export class Link {
  private lost: Error | undefined;
  private interrupt: ((error: Error) => void) | undefined;

  private constructor(
    readonly connection: Connection,
    readonly endpoint: Endpoint,
  ) {
    connection.on('error', (error: Error) => this.lose(error));
  }

  static async open(endpoint: Endpoint): Promise<Link> {
    const link = new Link(await connect(endpoint), endpoint);
    try {
      await link.run(setUp);
      return link;
    } catch (error) {
      link.close();
      throw error;
    }
  }

  /** @param values make it a prepared statement */
  run(sql: string, values?: (string | null)[]): Promise<Reply> {
    const start = (resolve: (reply: Reply) => void, reject: (error: Error) => void): void => {
      const settle = (error: Error | null, rows: unknown, fields: FieldPacket[]): void =>
        error ? reject(error) : resolve({ rows, fields } as Reply);
      if (values) this.connection.execute(sql, values, settle);
      else this.connection.query({ sql, typeCast: false }, settle);
    };
    return this.guard(
      () => new Promise(start),
      () => {},
    );
  }

  /** @param stop ends what `call` began, since the driver does not always tell it that the connection is gone */
  async guard<Result>(call: () => Promise<Result>, stop: (error: Error) => void): Promise<Result> {
    try {
      if (this.lost) throw this.lost;
      return await new Promise((resolve, reject) => {
        this.interrupt = (error) => {
          stop(error);
          reject(error);
        };
        call().then(resolve, reject);
      });
    } catch (error) {
      throw explain(this.endpoint, error, this.lost !== undefined);
    } finally {
      this.interrupt = undefined;
    }
  }

  isOpen(): boolean {
    return this.lost === undefined;
  }

  async cancel(): Promise<void> {
    const other = await Link.open(this.endpoint);
    await other.run(`KILL ${this.connection.threadId}`).finally(() => other.close());
  }

  close(): void {
    // A polite end keeps the server from counting the connection as aborted.
    if (this.interrupt || this.lost) this.connection.destroy();
    else this.connection.end(() => {});
    this.lose(new Error('the connection was closed'));
  }

  private lose(error: Error): void {
    this.lost ??= error;
    this.interrupt?.(error);
  }
}
