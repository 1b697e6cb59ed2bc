import type { Readable } from 'node:stream';
import * as sdk from '@aws-sdk/client-s3';
import { awsStatusOf } from '../../network.js';
import { RemoteFault } from '../remote/failures.js';
import { type Payload, partBytes, partsAtOnce, partsOf } from '../remote/payload.js';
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
import { writeInParts } from './multipart.js';
import type { S3Config } from './settings.js';

// All of such a file's parts would be in memory at once anyway, and take up to six requests.
const largestSinglePut = partsAtOnce * partBytes;
const largestSingleCopy = 5 * 2 ** 30;
const copiedPartBytes = 2 ** 29;

export class S3Service implements Service {
  private readonly customerKey: Pick<sdk.PutObjectRequest, 'SSECustomerAlgorithm' | 'SSECustomerKey'>;
  private readonly encryption: Pick<sdk.PutObjectRequest, 'ServerSideEncryption' | 'SSEKMSKeyId'>;

  constructor(
    private readonly client: sdk.S3Client,
    { sseCustomerKey, serverSideEncryption, sseKmsKeyId }: S3Config,
  ) {
    this.customerKey = { SSECustomerAlgorithm: sseCustomerKey && 'AES256', SSECustomerKey: sseCustomerKey };
    this.encryption = { ServerSideEncryption: serverSideEncryption, SSEKMSKeyId: sseKmsKeyId };
  }

  async page(folder: Place, { shallow, cursor }: { shallow: boolean; cursor?: string }): Promise<Page> {
    const listing = await this.client.send(
      new sdk.ListObjectsV2Command({
        Bucket: folder.bucket,
        Prefix: folderPrefix(folder),
        Delimiter: shallow ? '/' : undefined,
        ContinuationToken: cursor,
        // XML cannot carry every character of a key.
        EncodingType: 'url',
      }),
    );
    const decode = (key: string): string =>
      listing.EncodingType === 'url' ? decodeURIComponent(key.replaceAll('+', ' ')) : key;
    const objects = (listing.Contents ?? []).map((object) => remoteFile(decode(object.Key ?? ''), object.Size, object));
    if (listing.IsTruncated && !listing.NextContinuationToken)
      throw new RemoteFault('other', 'The listing was cut short');
    return pageOf(objects, listing.IsTruncated ? listing.NextContinuationToken : undefined);
  }

  async head(file: Place): Promise<RemoteFile> {
    try {
      const head = await this.client.send(new sdk.HeadObjectCommand(this.object(file)));
      return { ...remoteFile(file.key, head.ContentLength, head), writer: head.Metadata?.[writerKey] };
    } catch (error) {
      // The reply to HEAD has no body, so only GET can say why.
      if ([400, 403].includes(awsStatusOf(error) ?? 0))
        (await this.download(file, { start: 0, end: 1 })).body.destroy();
      throw error;
    }
  }

  async download(file: Place, options: DownloadOptions): Promise<Download> {
    const { version } = options;
    const {
      Body,
      ETag,
      ContentRange,
      ContentLength = 0,
    } = await this.client.send(
      new sdk.GetObjectCommand({
        ...this.object(file),
        Range: rangeHeader(options),
        IfMatch: version && `"${version}"`,
      }),
    );
    return {
      body: Body as Readable,
      version: versionOf(ETag),
      start: firstByteOf(ContentRange),
      length: ContentLength,
    };
  }

  async upload(file: Place, payload: Payload, { ifAbsent, writer, retrying }: UploadOptions): Promise<void> {
    const object = { ...this.object(file), ...this.encryption, Metadata: { [writerKey]: writer } };
    if (payload.size <= largestSinglePut) {
      await payload.lend(0, payload.size, (Body) =>
        this.client.send(new sdk.PutObjectCommand({ ...object, Body, IfNoneMatch: ifAbsent ? '*' : undefined })),
      );
      return;
    }
    // Parts may carry only the kind of checksum that the upload announced.
    const hasChecksums = (await this.client.config.requestChecksumCalculation()) === 'WHEN_SUPPORTED';
    await writeInParts(this.client, {
      object: { ...object, ChecksumAlgorithm: hasChecksums ? 'CRC32' : undefined },
      parts: partsOf(payload.size),
      ifAbsent,
      send: ({ start, end }, target) =>
        retrying(() =>
          payload.lend(start, end, (Body) =>
            this.client.send(new sdk.UploadPartCommand({ ...target, ...this.customerKey, Body })),
          ),
        ),
    });
  }

  async copy(from: Place, to: Place): Promise<void> {
    const object = { ...this.object(to), ...this.encryption };
    const source = {
      CopySource: [from.bucket, ...from.key.split('/')].map(encodeURIComponent).join('/'),
      CopySourceSSECustomerAlgorithm: this.customerKey.SSECustomerAlgorithm,
      CopySourceSSECustomerKey: this.customerKey.SSECustomerKey,
    };
    try {
      await this.client.send(new sdk.CopyObjectCommand({ ...object, ...source }));
    } catch (error) {
      // Asking for the size only now saves a request for every smaller file.
      const file = awsStatusOf(error) === 400 ? await this.head(from) : undefined;
      if (!file || file.size <= largestSingleCopy) throw error;
      const pinned = { ...source, ...this.customerKey, CopySourceIfMatch: `"${file.version}"` };
      await writeInParts(this.client, {
        object,
        parts: partsOf(file.size, copiedPartBytes),
        ifAbsent: false,
        send: async ({ start, end }, target) => {
          const part = { ...target, ...pinned, CopySourceRange: `bytes=${start}-${end - 1}` };
          return (await this.client.send(new sdk.UploadPartCopyCommand(part))).CopyPartResult;
        },
      });
    }
  }

  async remove(Bucket: string, keys: string[]): Promise<void> {
    if (keys.length === 1) return void (await this.client.send(new sdk.DeleteObjectCommand({ Bucket, Key: keys[0] })));
    const { Errors = [] } = await this.client.send(
      new sdk.DeleteObjectsCommand({ Bucket, Delete: { Quiet: true, Objects: keys.map((Key) => ({ Key })) } }),
    );
    // The request succeeds even when some of its deletions fail.
    const failed = Errors.find(({ Code }) => Code !== 'NoSuchKey');
    if (failed) throw Object.assign(new Error(`${failed.Message} (${failed.Key})`), { name: failed.Code });
  }

  private object({ bucket, key }: Place): { Bucket: string; Key: string } {
    return { Bucket: bucket, Key: key, ...this.customerKey };
  }
}

function versionOf(tag = ''): string {
  return tag.replaceAll('"', '');
}

function remoteFile(
  key: string,
  size: number | undefined,
  { ETag, LastModified }: { ETag?: string; LastModified?: Date },
): RemoteFile {
  // Some stores list milliseconds, which their headers lack.
  const modified = Math.floor((LastModified?.getTime() ?? 0) / 1000) * 1000;
  return { key, size: size ?? 0, version: versionOf(ETag), modified };
}
