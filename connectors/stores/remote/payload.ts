import { createReadStream } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { codeOf, toMillraceError } from '../../../model/errors.js';
import type { Content } from '../store.js';
import { missingFile, sourceChanged } from '../transfer.js';
import { withBuffer } from './buffers.js';

/** What is uploaded. It can be read any number of times, as each attempt needs it afresh. */
export interface Payload {
  size: number;
  /** Calls `send` with bytes `[start, end)`, which are good until it has succeeded. */
  lend<Result>(start: number, end: number, send: (bytes: Buffer) => Promise<Result>): Promise<Result>;
  stream(): Readable;
}

export interface Part {
  /** From 1. */
  number: number;
  start: number;
  end: number;
}

/** An upload holds at most `partsAtOnce` parts in memory. */
export const partBytes = 8 * 2 ** 20;
export const partsAtOnce = 4;
const mostParts = 10_000;

export function partsOf(size: number, leastBytes = partBytes): Part[] {
  const bytes = Math.max(leastBytes, Math.ceil(size / mostParts));
  return Array.from({ length: Math.ceil(size / bytes) }, (_, index) => ({
    number: index + 1,
    start: index * bytes,
    end: Math.min(size, (index + 1) * bytes),
  }));
}

export async function payloadOf(content: Content): Promise<Payload> {
  if (!('file' in content)) {
    const bytes = Buffer.from(content.buffer, content.byteOffset, content.byteLength);
    return {
      size: bytes.length,
      lend: (start, end, send) => send(bytes.subarray(start, end)),
      stream: () => Readable.from([bytes], { objectMode: false }),
    };
  }
  const { file } = content;
  const explain = (error: unknown): never => {
    throw codeOf(error) === 'ENOENT' ? missingFile(file) : toMillraceError(error);
  };
  return {
    size: (await stat(file).catch(explain)).size,
    lend: (start, end, send) =>
      withBuffer(end - start, async (bytes) => {
        await fill(bytes, file, start).catch(explain);
        return await send(bytes);
      }),
    stream: () => createReadStream(file, { highWaterMark: 2 ** 20 }),
  };
}

async function fill(bytes: Buffer, file: string, start: number): Promise<void> {
  const handle = await open(file);
  try {
    for (let filled = 0; filled < bytes.length; ) {
      const { bytesRead } = await handle.read(bytes, filled, bytes.length - filled, start + filled);
      if (bytesRead === 0) throw sourceChanged(file);
      filled += bytesRead;
    }
  } finally {
    await handle.close();
  }
}
