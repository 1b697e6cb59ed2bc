import { randomUUID } from 'node:crypto';
import { open, rm, stat } from 'node:fs/promises';
import pMap from 'p-map';
import { shapeOf } from '../../connectors/files/writing/files.js';
import { type FileOptions, writeFiles } from '../../connectors/files/writing/index.js';
import type { DeltaFile } from '../../connectors/tables/delta/index.js';
import type { Workspace } from '../../engine/engine.js';
import { viewColumns, viewRows } from '../../engine/join/derive.js';
import { applyTransforms } from '../../engine/transforms/apply.js';
import { type Column, columnNames } from '../../model/columns.js';
import type { DatasetFile } from '../../model/manifest.js';
import { splitNames } from '../../model/split.js';
import { rowsOf } from '../parquet-set.js';
import type { Step } from '../step.js';
import { stageDeltaFiles } from './delta.js';
import { inspectionOf } from './inspect.js';
import { OpenJob } from './job.js';
import { fileOptionsOf } from './output.js';
import { joinedRows, layoutOf, type ShardResult, type StageTask } from './stage.js';
import type { DatasetTarget } from './target.js';
import { checksum } from './verify.js';

/** A finished file of the dataset, waiting in the staging folder at `path`. */
export interface StagedFile extends DatasetFile {
  /** Its partition, as `key=value/...`, or `''`. */
  folder: string;
  extension: string;
  delta?: DeltaFile;
}

export interface Written {
  /** As they are in the dataset. */
  columns: Column[];
  parts: (StagedFile & { split: string })[];
}

/** Writes the files of each split of fully joined examples. */
export async function writeParts(job: OpenJob, joined: string, work: Workspace): Promise<Written> {
  const { options, joinPlan } = job.plan;
  const { transforms } = await inspectionOf(job);
  const fileOptions = fileOptionsOf(options);
  const target = await job.target();
  const rowsOfSplit = (index: number): string =>
    applyTransforms(viewRows(joinPlan, joined, index), columnNames(viewColumns(joinPlan)), transforms);
  const stage = fileOptions.format === 'delta' ? stageDeltaFiles : stageFiles;
  await work.db.run(`SET preserve_insertion_order = ${Boolean(options.sortBy?.length)}`);
  const parts: Written['parts'] = [];
  for (const [index, split] of splitNames(options.split).entries()) {
    for (const file of await stage(target, rowsOfSplit(index), fileOptions, work)) parts.push({ ...file, split });
  }
  return { parts, columns: await work.db.columns((await shapeOf(rowsOfSplit(0), fileOptions, work)).relation) };
}

/** Writes the dataset's files from the rows that the last stage left: one shard's, or under `coalesce` all. */
export async function writeDatasetFiles(step: Step, task: StageTask & { part: number }): Promise<{ rows: number }> {
  const { rows } = await OpenJob.once(step, task, `write/${task.part}`, async (job): Promise<ShardResult> => {
    const { writes } = await layoutOf(job, task.stage);
    const set = await joinedRows(job, task.stage, writes > 1 ? task.part : undefined);
    const written = await step.work({ peers: writes, rows: rowsOf(set) }, async (work) =>
      writeParts(job, await job.reader(work).relation(set), work),
    );
    return { rows: rowsOf({ files: written.parts }), counts: [], written, warnings: step.warnings };
  });
  return { rows };
}

async function stageFiles(
  { store, staging }: DatasetTarget,
  relation: string,
  options: FileOptions,
  work: Workspace,
): Promise<StagedFile[]> {
  return await pMap(
    await writeFiles(relation, options, work),
    async ({ file, ...written }) => {
      const path = `${staging}/${randomUUID()}`;
      const [sha256, { size }] = await Promise.all([checksum(piecesOf(file)), stat(file), store.put(path, { file })]);
      await rm(file);
      return { ...written, path, size, sha256 };
    },
    { concurrency: 4, signal: work.signal },
  );
}

/** Each piece is good until the next is asked for: fresh buffers would cost as much as hashing them. */
async function* piecesOf(file: string): AsyncIterable<Uint8Array> {
  const handle = await open(file);
  try {
    const buffer = Buffer.allocUnsafe(2 ** 21);
    for (;;) {
      const { bytesRead } = await handle.read(buffer);
      if (bytesRead === 0) return;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await handle.close();
  }
}
