import { createHash, randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import pMap from 'p-map';
import { defined } from '../../../model/json.js';
import type { Authoriser } from '../../credentials/google.js';
import { RemoteFault } from '../remote/failures.js';
import { HttpError, type HttpRequest, jsonOf, type Query, send, withQuery } from '../remote/http.js';
import { type Payload, partBytes } from '../remote/payload.js';
import {
  type Download,
  type DownloadOptions,
  firstByteOf,
  folderPrefix,
  type Page,
  type Place,
  pageOf,
  type RemoteFile,
  rangeHeader,
  type Service,
  type UploadOptions,
  writerKey,
} from '../remote/service.js';
import { diagnoseGcs } from './errors.js';
import type { GcsConfig } from './settings.js';

interface GcsObject {
  name: string;
  size?: string;
  generation: string;
  updated: string;
  metadata?: Record<string, string>;
}

const chunkBytes = 2 * partBytes;
const deletionsAtOnce = 16;

/** Cloud Storage's JSON API. */
export class GcsService implements Service {
  constructor(
    private readonly config: GcsConfig,
    private readonly authorise: Authoriser,
  ) {}

  async page(folder: Place, { shallow, cursor }: { shallow: boolean; cursor?: string }): Promise<Page> {
    const reply = await this.request(`/storage/v1${objectsOf(folder)}`, {
      prefix: folderPrefix(folder),
      delimiter: shallow ? '/' : undefined,
      pageToken: cursor,
      fields: 'nextPageToken,items(name,size,generation,updated)',
    }).catch(blameBucket);
    const { items = [], nextPageToken } = await jsonOf<{ items?: GcsObject[]; nextPageToken?: string }>(reply);
    return pageOf(items.map(remoteFile), nextPageToken);
  }

  async head(file: Place): Promise<RemoteFile> {
    return remoteFile(await jsonOf(await this.request(`/storage/v1${objectOf(file)}`, {})));
  }

  async download(file: Place, options: DownloadOptions): Promise<Download> {
    const body = await this.request(
      `/storage/v1${objectOf(file)}`,
      { alt: 'media', ifGenerationMatch: options.version },
      // Without it, an object stored with Content-Encoding: gzip is inflated, and its size and ranges mean nothing.
      { headers: { ...this.encryption(), 'accept-encoding': 'gzip', range: rangeHeader(options) } },
    );
    const { headers } = body;
    const start = firstByteOf(headers['content-range']);
    const length = Number(headers['content-length'] ?? Number(headers['x-goog-stored-content-length']) - start);
    return { body, version: String(headers['x-goog-generation']), start, length };
  }

  async upload(file: Place, payload: Payload, { ifAbsent, writer, retrying }: UploadOptions): Promise<void> {
    const object = { name: file.key, metadata: { [writerKey]: writer } };
    const begin = (uploadType: string, type: string, body: Buffer): Promise<IncomingMessage> =>
      this.request(
        `/upload/storage/v1${objectsOf(file)}`,
        { uploadType, ifGenerationMatch: ifAbsent ? 0 : undefined },
        { method: 'POST', headers: { ...this.encryption(), 'content-type': type }, body },
      ).catch(blameBucket);
    if (payload.size <= partBytes) {
      const boundary = randomUUID();
      const body = await payload.lend(0, payload.size, async (bytes) => relatedParts(boundary, object, bytes));
      return await jsonOf(await begin('multipart', `multipart/related; boundary=${boundary}`, body));
    }
    const opened = await begin('resumable', 'application/json', Buffer.from(JSON.stringify(object)));
    await jsonOf(opened);
    for (let position: number | undefined = 0; position !== undefined; ) {
      const start: number = position;
      position = await retrying(() => this.sendChunk(opened.headers.location ?? '', payload, start));
    }
  }

  /** A large object is copied over several calls, and appears with the last. */
  async copy(from: Place, to: Place): Promise<void> {
    const path = `/storage/v1${objectOf(from)}/rewriteTo${objectOf(to)}`;
    const headers = { ...this.encryption(), ...this.encryption('copy-source-'), 'content-type': 'application/json' };
    let rewriteToken: string | undefined;
    do {
      const reply = await this.request(path, { rewriteToken }, { method: 'POST', headers, body: Buffer.from('{}') });
      ({ rewriteToken } = await jsonOf<{ rewriteToken?: string }>(reply));
    } while (rewriteToken);
  }

  async remove(bucket: string, keys: string[]): Promise<void> {
    const removeOne = async (key: string): Promise<void> => {
      try {
        await jsonOf(await this.request(`/storage/v1${objectOf({ bucket, key })}`, {}, { method: 'DELETE' }));
      } catch (error) {
        if (diagnoseGcs(error).trouble !== 'noFile') throw error;
      }
    };
    await pMap(keys, removeOne, { concurrency: deletionsAtOnce });
  }

  /**
   * The server skips bytes that it has already, so a chunk may be sent twice.
   * @returns how many bytes it has kept, or undefined once the object is complete
   */
  private async sendChunk(session: string, payload: Payload, start: number): Promise<number | undefined> {
    const end = Math.min(payload.size, start + chunkBytes);
    const headers = { ...this.encryption(), 'content-range': `bytes ${start}-${end - 1}/${payload.size}` };
    const reply = await payload
      .lend(start, end, (body) => send(session, { method: 'PUT', headers, body }))
      .catch((error: unknown) => {
        if (!(error instanceof HttpError && [404, 410].includes(error.status))) throw error;
        throw new RemoteFault('passing', 'The upload was forgotten');
      });
    await text(reply);
    if (reply.statusCode !== 308) return undefined;
    const kept = Number(/-(\d+)$/.exec(reply.headers.range ?? '')?.[1] ?? -1) + 1;
    if (kept <= start) throw new RemoteFault('passing', 'The server kept none of a chunk');
    return kept;
  }

  private encryption(side = ''): Record<string, string> {
    if (!this.config.encryption) return {};
    const name = `x-goog-${side}encryption`;
    const { key, hash } = this.config.encryption;
    return { [`${name}-algorithm`]: 'AES256', [`${name}-key`]: key, [`${name}-key-sha256`]: hash };
  }

  private async request(path: string, query: Query, request: HttpRequest = {}): Promise<IncomingMessage> {
    const { endpoint = 'https://storage.googleapis.com' } = this.config;
    const headers = defined({ ...request.headers, ...(await this.authorise()) });
    return await send(withQuery(endpoint + path, query), { ...request, headers });
  }
}

function objectsOf({ bucket }: Place): string {
  return `/b/${encodeURIComponent(bucket)}/o`;
}

function objectOf(file: Place): string {
  return `${objectsOf(file)}/${encodeURIComponent(file.key)}`;
}

/** For calls in which only the bucket can be missing. */
function blameBucket(error: unknown): never {
  const { status, reason } = diagnoseGcs(error);
  throw status === 404 ? new RemoteFault('noBucket', reason) : error;
}

function remoteFile({ name, size = '0', generation, updated, metadata }: GcsObject): RemoteFile {
  return {
    key: name,
    size: Number(size),
    version: String(generation),
    modified: Date.parse(updated),
    writer: metadata?.[writerKey],
  };
}

function relatedParts(boundary: string, object: object, bytes: Buffer): Buffer {
  const described = JSON.stringify({ ...object, md5Hash: createHash('md5').update(bytes).digest('base64') });
  const part = (type: string): string => `--${boundary}\r\nContent-Type: ${type}\r\n\r\n`;
  const before = `${part('application/json; charset=UTF-8')}${described}\r\n${part('application/octet-stream')}`;
  return Buffer.concat([Buffer.from(before), bytes, Buffer.from(`\r\n--${boundary}--`)]);
}
