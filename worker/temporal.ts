import { join } from 'node:path';
import type { Client } from '@temporalio/client';
import { codeOf, MillraceError, messageOf } from '../model/errors.js';
import type { Settings } from '../model/settings.js';
import { type ConnectionOptions, connectionOptions } from './connection-options.js';
import { type EmbeddedServer, type EmbeddedServerOptions, useEmbeddedServer } from './embedded/server.js';

/** A connection to the project's Temporal server. */
export interface Temporal {
  client: Client;
  address: string;
  /** For a worker's own connection. */
  options: ConnectionOptions;
  uiUrl?: string;
  /** Present where no address is set. */
  embedded?: EmbeddedServer;
  /** Rejects if the embedded server is killed, since it does not come back under the same address. */
  lost: Promise<never>;
  close(): Promise<void>;
}

export async function openTemporal(
  { temporal, stateFolder }: Settings,
  { notify, onStart }: Pick<EmbeddedServerOptions, 'notify' | 'onStart'>,
): Promise<Temporal> {
  const { namespace, binary } = temporal;
  // The SDK loads while the server starts.
  const [embedded, { Client, Connection }] = await Promise.all([
    temporal.address
      ? undefined
      : useEmbeddedServer({ stateFolder: join(stateFolder, 'temporal'), namespace, binary, notify, onStart }),
    import('@temporalio/client'),
  ]);
  const address = embedded?.address ?? temporal.address ?? '';
  const options = embedded ? { address } : await connectionOptions(address, temporal);
  // The embedded server has just said that it is up.
  const connection = embedded
    ? Connection.lazy({ ...options, connectTimeout: '30s' })
    : await Connection.connect({ ...options, connectTimeout: '10s' }).catch((error: unknown) => {
        throw unreachable(address, error);
      });
  const lost = new Promise<never>((_resolve, reject) => embedded?.lost.then(reject));
  lost.catch(() => {});
  return {
    lost,
    client: new Client({ connection, namespace }),
    address,
    options,
    uiUrl: embedded?.uiUrl ?? temporal.uiUrl,
    embedded,
    close: async () => {
      await connection.close();
      await embedded?.release();
    },
  };
}

export function unreachable(address: string, error: unknown): MillraceError {
  const status = statusOf(error);
  if (status && isRefusal(status.code)) {
    return new MillraceError('denied', `Temporal at ${address} refused the connection (${status.message}).`, {
      subject: address,
      remedy: 'Check temporal.apiKey, or the client certificate.',
    });
  }
  return new MillraceError(
    'unavailable',
    `Temporal at ${address} cannot be reached (${status?.message ?? messageOf(error)}).`,
    {
      subject: address,
      remedy:
        'Check that the server runs and that temporal.address and temporal.tls fit it, or remove the address to use the embedded server.',
    },
  );
}

/** PERMISSION_DENIED or UNAUTHENTICATED. */
export function isRefusal(grpcCode: number): boolean {
  return grpcCode === 7 || grpcCode === 16;
}

/** How many workers have polled a task queue lately. */
export async function countPollers({ client }: Temporal, name: string): Promise<number> {
  const { pollers } = await client.workflowService.describeTaskQueue({
    namespace: client.options.namespace,
    taskQueue: { name },
  });
  // The server lists a poller for minutes after its last poll, and a live one polls every minute.
  return pollers.filter(({ lastAccessTime }) => Date.now() / 1000 - Number(lastAccessTime?.seconds) < 75).length;
}

/** The gRPC status behind an error of the Temporal client, with the server's words. */
export function statusOf(error: unknown): { code: number; message: string } | undefined {
  if (!(error instanceof Error)) return undefined;
  const code = Number(codeOf(error));
  return Number.isInteger(code) ? { code, message: error.message } : statusOf(error.cause);
}
