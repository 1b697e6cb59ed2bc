import type { Readable } from 'node:stream';
import type { BlobItem, BlobServiceClient, BlockBlobClient, ContainerClient } from '@azure/storage-blob';
import pMap from 'p-map';
import { RemoteFault } from '../remote/failures.js';
import { type Part, type Payload, partBytes, partsAtOnce, partsOf } from '../remote/payload.js';
import {
  type Download,
  type DownloadOptions,
  firstByteOf,
  folderPrefix,
  isPlaceholderKey,
  type Page,
  type Place,
  pageOf,
  type RemoteFile,
  type Service,
  type UploadOptions,
  writerKey,
} from '../remote/service.js';

const deletionsAtOnce = 16;

/** The SDK would wait for ever on a connection that has gone silent. */
const inTime = (): { abortSignal: AbortSignal } => ({ abortSignal: AbortSignal.timeout(300_000) });

/** Through the Blob API, which accounts serve with or without a hierarchical namespace. */
export class AdlsService implements Service {
  constructor(private readonly client: BlobServiceClient) {}

  async page(folder: Place, { shallow, cursor }: { shallow: boolean; cursor?: string }): Promise<Page> {
    const container = this.container(folder.bucket);
    const options = { prefix: folderPrefix(folder), includeMetadata: true, ...inTime() };
    const listing = shallow ? container.listBlobsByHierarchy('/', options) : container.listBlobsFlat(options);
    const { value } = await listing.byPage({ continuationToken: cursor, maxPageSize: 1000 }).next();
    const blobs: BlobItem[] = value.segment.blobItems;
    const folders = new Set(blobs.filter(isFolder).map(({ name }) => name));
    const objects = blobs.map(({ name, properties }) => remoteFile(name, properties));
    return pageOf(objects, value.continuationToken, (key) => folders.has(key) || isPlaceholderKey(key));
  }

  async head(file: Place): Promise<RemoteFile | undefined> {
    const blob = await this.blob(file).getProperties(inTime());
    return isFolder(blob) ? undefined : { ...remoteFile(file.key, blob), writer: blob.metadata?.[writerKey] };
  }

  async download(file: Place, { start, end, version }: DownloadOptions): Promise<Download> {
    const request = new AbortController();
    const silence = setTimeout(() => request.abort(), 120_000);
    const blob = await this.blob(file)
      .download(start, end === undefined ? undefined : end - start, {
        conditions: { ifMatch: version && `"${version}"` },
        abortSignal: request.signal,
      })
      .finally(() => clearTimeout(silence));
    const body = blob.readableStreamBody as Readable;
    if (!isFolder(blob))
      return {
        body,
        version: remoteFile(file.key, blob).version,
        start: firstByteOf(blob.contentRange),
        length: blob.contentLength ?? 0,
      };
    body.resume();
    throw new RemoteFault('noFile', 'It is a directory');
  }

  async upload(file: Place, payload: Payload, { ifAbsent, writer, retrying }: UploadOptions): Promise<void> {
    const blob = this.blob(file);
    const options = { metadata: { [writerKey]: writer }, conditions: ifAbsent ? { ifNoneMatch: '*' } : {} };
    if (payload.size <= partBytes) {
      await payload.lend(0, payload.size, (bytes) => blob.upload(bytes, bytes.length, { ...options, ...inTime() }));
      return;
    }
    const stage = async ({ number, start, end }: Part): Promise<string> => {
      // All writers of a blob share its uncommitted blocks, whose ids must be of one length.
      const id = Buffer.from(`${writer}-${String(number).padStart(5, '0')}`).toString('base64');
      await retrying(() => payload.lend(start, end, (bytes) => blob.stageBlock(id, bytes, bytes.length, inTime())));
      return id;
    };
    const blocks = await pMap(partsOf(payload.size), stage, { concurrency: partsAtOnce });
    await blob.commitBlockList(blocks, { ...options, ...inTime() });
  }

  async copy(from: Place, to: Place): Promise<void> {
    const copying = await this.blob(to).beginCopyFromURL(this.blob(from).url, { intervalInMs: 500 });
    await copying.pollUntilDone();
  }

  async remove(bucket: string, keys: string[]): Promise<void> {
    const removeOne = (key: string): Promise<unknown> => this.blob({ bucket, key }).deleteIfExists(inTime());
    await pMap(keys, removeOne, { concurrency: deletionsAtOnce });
  }

  private container(authority: string): ContainerClient {
    return this.client.getContainerClient(authority.replace(/@.*/, ''));
  }

  private blob({ bucket, key }: Place): BlockBlobClient {
    return this.container(bucket).getBlockBlobClient(key);
  }
}

/** The Blob API shows a directory as an empty blob with this mark. */
function isFolder({ metadata }: { metadata?: Record<string, string> }): boolean {
  return Object.entries(metadata ?? {}).some(([name, value]) => /^hdi_isfolder$/i.test(name) && /^true$/i.test(value));
}

function remoteFile(key: string, blob: { contentLength?: number; etag?: string; lastModified?: Date }): RemoteFile {
  const { contentLength = 0, etag = '', lastModified } = blob;
  return { key, size: contentLength, version: etag.replaceAll('"', ''), modified: lastModified?.getTime() ?? 0 };
}
