import { createWriteStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { Workspace } from '../../engine/engine.js';
import { hasKind, MillraceError } from '../../model/errors.js';
import type { Store, StoredFile } from './store.js';

export type PinnedFile = Pick<StoredFile, 'path'> & Partial<Pick<StoredFile, 'version'>>;

/** Begins the name of a file that is still being written, which listings leave out. */
export const stagingPrefix = '.millrace-staging-';

export function joinPath(...segments: string[]): string {
  return segments.filter((segment) => segment !== '').join('/');
}

export async function listAll(store: Store, folder: string): Promise<StoredFile[]> {
  const files: StoredFile[] = [];
  for await (const file of store.list(folder)) files.push(file);
  return files.sort((left, right) => (left.path < right.path ? -1 : 1));
}

export async function hasFiles(store: Store, folder: string): Promise<boolean> {
  for await (const _file of store.list(folder)) return true;
  return false;
}

/** For small files. Undefined if there is none. */
export async function readBytes(store: Store, path: string): Promise<Buffer | undefined> {
  try {
    return await buffer(await store.get(path));
  } catch (error) {
    if (hasKind(error, 'notFound')) return undefined;
    throw error;
  }
}

/** A local path that holds the file: its own where it has one, else a download in scratch. */
export async function localCopy(store: Store, file: PinnedFile, work: Workspace): Promise<string> {
  if (store.localPath) return store.localPath(file.path);
  const target = work.scratchPath(/(\.\w+){1,2}$/.exec(file.path)?.[0]);
  await saveFile(await store.get(file.path, { version: file.version }), target, work.signal);
  return target;
}

export async function saveFile(bytes: Readable, file: string, signal?: AbortSignal): Promise<void> {
  // With less room than a socket's chunk, the download would pause for every write.
  await pipeline(bytes, createWriteStream(file, { highWaterMark: 2 ** 21 }), { signal });
}

export function missingFile(url: string): MillraceError {
  return new MillraceError('notFound', `${url} does not exist.`, { subject: url, remedy: 'Check the path.' });
}

export function sourceChanged(url: string): MillraceError {
  return new MillraceError('sourceChanged', `${url} changed while the job was using it.`, {
    subject: url,
    remedy: 'Run the job again once the file has stopped changing.',
  });
}

/** Call after reading files in place, whether the read failed or not: only then is a change during the read seen. */
export async function assertUnchanged(store: Store, files: readonly PinnedFile[]): Promise<void> {
  for (const { path, version } of files) {
    if (version !== undefined && (await store.stat(path))?.version !== version) throw sourceChanged(store.url(path));
  }
}
