import { z } from 'zod';
import { type SecretSources, secretSourcesSchema } from './secret-sources.js';
import { strict } from './validate.js';

const bytesPer: Record<string, number> = {
  b: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  tb: 1e12,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
  tib: 2 ** 40,
};
const sizePattern = /^(\d+(?:\.\d+)?)\s*((?:[kKmMgGtT][iI]?)?[bB])$/;

export const sizeSchema = z.union([
  z.int().min(1),
  z.string().regex(sizePattern, 'A size is a number and a unit, such as 2GB.'),
]);

/** Takes a value that passed `sizeSchema`. */
export function sizeBytes(size: string | number): number {
  if (typeof size === 'number') return size;
  const [, amount, unit = ''] = sizePattern.exec(size) ?? [];
  return Math.round(Number(amount) * (bytesPer[unit.toLowerCase()] ?? Number.NaN));
}

const tlsSchema = strict({
  /** The name on the server's certificate, where that is not the address. */
  serverName: z.string().optional(),
  serverCaCertPath: z.string().optional(),
  serverCaCertData: z.string().optional(),
  clientCertPath: z.string().optional(),
  clientCertData: z.string().optional(),
  clientKeyPath: z.string().optional(),
  clientKeyData: z.string().optional(),
});

export type TemporalTls = z.output<typeof tlsSchema>;

const temporalSchema = strict({
  /** Omit for the embedded server. */
  address: z.string().optional(),
  namespace: z.string().optional(),
  taskQueue: z.string().optional(),
  /** @default on where there is an API key */
  tls: z.union([z.boolean(), tlsSchema]).optional(),
  apiKey: z.string().optional(),
  /** Headers for every call. */
  grpcMeta: z.record(z.string(), z.string()).optional(),
  /** The Temporal CLI that runs the embedded server. */
  binary: z.string().optional(),
  /** Where the Temporal UI is served, for links to jobs. */
  uiUrl: z.string().optional(),
});

/** How a worker submits the jobs of `engine: spark`. */
const sparkSchema = strict({
  /** @default 'spark-submit' */
  command: z.string().min(1).optional(),
  master: z.string().min(1).optional(),
  properties: z
    .record(z.string(), z.union([z.string(), z.number(), z.boolean()]))
    .refine(
      (properties) => Object.keys(properties).every((key) => key.startsWith('spark.')),
      "Spark ignores a property that does not begin with `spark.`. Put `spark.hadoop.` before Hadoop's.",
    )
    .optional(),
});

/** What one worker process may use, across all that it runs at once. */
const workerSchema = strict({
  threads: z.int().min(1).optional(),
  memoryLimit: sizeSchema.optional(),
  scratch: z.string().optional(),
  scratchLimit: sizeSchema.optional(),
  /** How much decoded input one shard of a job should hold. */
  shardSize: sizeSchema.optional(),
  /** The fewest rows of a shard whose joins are swept. @default 500000 */
  sweepRows: z.int().min(1).optional(),
  spark: sparkSchema.optional(),
});

/** The keys of the project file that are settings; `connect()` takes the same. */
export const settingsShape = {
  temporal: temporalSchema.optional(),
  home: z.string().min(1).optional(),
  worker: workerSchema.optional(),
  secrets: secretSourcesSchema.optional(),
};

export const settingsSchema = strict(settingsShape);
export type SettingsInput = z.output<typeof settingsSchema>;
export type WorkerLimits = z.output<typeof workerSchema>;

/** Settings with defaults applied and paths made absolute. */
export interface Settings {
  projectFolder: string;
  /** `.millrace/` in the project: this machine's own state, wherever `home` is. */
  stateFolder: string;
  /** An absolute path or a URL. */
  home: string;
  temporal: z.output<typeof temporalSchema> & { namespace: string; taskQueue: string };
  worker: WorkerLimits;
  secrets: SecretSources;
}
