import { rm } from 'node:fs/promises';
import type { Workspace } from '../../engine/engine.js';
import { fileList, identifier, literal, parquetRelation } from '../../engine/sql.js';
import { type Column, findColumn } from '../../model/columns.js';
import { groupsOf } from '../formats/file-sets.js';
import type { LocalFile } from '../formats/format.js';
import type { ReadReport, RowConsumer } from '../source.js';
import { type Partition, partitionValue } from './partitions.js';

export interface PartitionedRead {
  files: (LocalFile & { partition?: Partition })[];
  columns: Column[];
  /** The names of the columns that folders give. */
  keys: string[];
  timeZone?: string;
  /** Reads the other columns. */
  readFiles(files: LocalFile[], consume: RowConsumer): Promise<ReadReport>;
}

/** DuckDB's own column for a file's place in the list, which a column of that name would hide. */
export const fileIndex = 'file_index';

/** For Parquet files that all hold the columns with their types. Reading each folder by itself costs about 10 ms. */
export function scanPartitioned({ files, columns, keys, timeZone }: PartitionedRead): string {
  const values = columns.map(({ name, type }) => {
    if (!keys.includes(name)) return identifier(name);
    const texts = files.map(({ partition = [] }) => findColumn(partition, name)?.value ?? null);
    const list = `[${texts.map((text) => (text === null ? 'NULL' : literal(text)))}]::VARCHAR[]`;
    const typed = `list_transform(${list}, lambda folder: ${partitionValue('folder', type, timeZone)})`;
    return `${typed}[${fileIndex}::BIGINT + 1] AS ${identifier(name)}`;
  });
  return `SELECT ${values.join(', ')} FROM read_parquet(${fileList(files.map(({ path }) => path))}, hive_partitioning = false)`;
}

/** Adds the folders' values to the rows of their files. */
export async function readPartitioned(
  read: PartitionedRead,
  work: Workspace,
  consume: RowConsumer,
): Promise<ReadReport> {
  const groups = groupsOf(read.files, ({ partition }) => JSON.stringify(partition ?? []));
  const readGroup = (files: PartitionedRead['files'], use: RowConsumer): Promise<ReadReport> =>
    read.readFiles(files, (rows) => use(`SELECT ${selectList(read, files[0]?.partition ?? [])} FROM (${rows})`));
  if (groups.length === 1) return await readGroup(read.files, consume);
  // A reader's relation lasts only for its own call, so the folders' rows meet in scratch.
  const staged: string[] = [];
  const reports: ReadReport[] = [];
  for (const group of groups) {
    const file = work.scratchPath('.parquet');
    staged.push(file);
    reports.push(await readGroup(group, (rows) => copy(rows, file, work)));
  }
  await consume(parquetRelation(staged, read.columns));
  await Promise.all(staged.map((file) => rm(file)));
  const malformed = reports.reduce((sum, report) => sum + report.malformed, 0);
  const parts = reports.flatMap(({ rejects }) => rejects ?? []);
  if (parts.length === 0) return { malformed };
  const rejects = work.scratchPath('.parquet');
  await copy(`FROM read_parquet(${fileList(parts)}, hive_partitioning = false)`, rejects, work);
  return { malformed, rejects };
}

function selectList({ columns, keys, timeZone }: PartitionedRead, partition: Partition): string {
  const values = columns.map(({ name, type }) => {
    if (!keys.includes(name)) return identifier(name);
    const text = findColumn(partition, name)?.value ?? null;
    return `${text === null ? `NULL::${type}` : partitionValue(literal(text), type, timeZone)} AS ${identifier(name)}`;
  });
  return values.join(', ');
}

async function copy(rows: string, file: string, { db }: Workspace): Promise<void> {
  await db.run(`COPY (${rows}) TO ${literal(file)} (FORMAT parquet, COMPRESSION lz4, USE_TMP_FILE false)`);
}
