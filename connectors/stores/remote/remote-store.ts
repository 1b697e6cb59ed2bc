import { randomUUID } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { MillraceError } from '../../../model/errors.js';
import type { Content, GetOptions, ListOptions, Store, StoredFile } from '../store.js';
import { joinPath, missingFile, saveFile, sourceChanged } from '../transfer.js';
import type { Addresses } from './addresses.js';
import { download } from './download.js';
import { RemoteFault } from './failures.js';
import { payloadOf } from './payload.js';
import { folderPrefix, isPlaceholderKey, type Page, type Place, type RemoteFile } from './service.js';
import type { Session } from './session.js';

/** What every store across a network does alike, over the calls of one vendor. */
export class RemoteStore implements Store {
  constructor(
    private readonly addresses: Addresses,
    private readonly session: Session,
  ) {}

  resolve(path: string): string {
    return this.addresses.resolve(path);
  }

  url(path: string): string {
    return this.addresses.urlOf(this.addresses.place(path));
  }

  async *list(folder: string, { shallow = false }: ListOptions = {}): AsyncIterable<StoredFile> {
    const place = this.addresses.place(folder);
    const { length } = folderPrefix(place);
    const parent = folder.replace(/\/+$/, '');
    for await (const { files } of this.pages(place, shallow)) {
      for (const file of files) yield storedFile(joinPath(parent, file.key.slice(length)), file);
    }
  }

  async stat(path: string): Promise<StoredFile | undefined> {
    const file = await this.head(this.addresses.place(path));
    return file && storedFile(path, file);
  }

  async get(path: string, options: GetOptions = {}): Promise<Readable> {
    const place = this.addresses.place(path);
    const url = this.url(path);
    if (!canBeFile(place)) throw missingFile(url);
    const { range, version } = options;
    if (!range || range.start < range.end) return await download(this.session, place, url, options);
    // HTTP cannot ask for no bytes.
    const file = await this.head(place);
    if (!file) throw missingFile(url);
    if (version !== undefined && version !== file.version) throw sourceChanged(url);
    return Readable.from([]);
  }

  async put(path: string, content: Content, { ifAbsent = false } = {}): Promise<boolean> {
    const place = this.target(path);
    const url = this.url(path);
    const payload = await payloadOf(content);
    const writer = randomUUID();
    let attempts = 0;
    const isWritten = await this.session.call(
      url,
      async (service) => {
        attempts++;
        await service.upload(place, payload, {
          ifAbsent,
          writer,
          retrying: (step) => this.session.retrying(url, step),
        });
        return true;
      },
      ifAbsent ? { unmetCondition: () => false } : {},
    );
    // The file in the way may be our own, from an attempt whose reply was lost.
    return isWritten || (attempts > 1 && (await this.head(place))?.writer === writer);
  }

  async copy(from: string, to: string): Promise<void> {
    const [source, target] = [this.addresses.place(from), this.target(to)];
    if (!canBeFile(source)) throw missingFile(this.url(from));
    if (this.url(from) === this.url(to)) {
      if (await this.head(source)) return;
      throw missingFile(this.url(from));
    }
    const isCopied = await this.session.call(
      `${this.url(to)}, a copy of ${this.url(from)},`,
      async (service) => (await service.copy?.(source, target).then(() => true)) ?? false,
      {
        noFile: () => {
          throw missingFile(this.url(from));
        },
      },
    );
    if (!isCopied) await this.copyThroughDisk(from, to);
  }

  async delete(path: string): Promise<void> {
    const place = this.addresses.place(path);
    const url = this.url(path);
    const remove = async (keys: string[]): Promise<void> => {
      if (keys.length > 0) await this.session.call(url, (service) => service.remove(place.bucket, keys));
    };
    if (await this.session.call(url, async (service) => service.removesFolders)) return await remove([place.key]);
    const folders = place.key === '' ? [] : [place.key];
    for await (const { files, placeholders } of this.pages(place, false)) {
      await remove(files.map(({ key }) => key));
      folders.push(...placeholders);
    }
    // Where folders are real, only an empty one can be deleted: the innermost go first.
    for (const key of folders.sort((left, right) => right.length - left.length)) await remove([key]);
  }

  private async *pages(folder: Place, shallow: boolean): AsyncIterable<Page> {
    let cursor: string | undefined;
    do {
      const page = await this.session.call(this.addresses.urlOf(folder), (service) =>
        service.page(folder, { shallow, cursor }),
      );
      if (cursor !== undefined && page.next === cursor) {
        throw this.session.explain(new RemoteFault('other', 'The server repeats a page'), this.addresses.urlOf(folder));
      }
      yield page;
      if (!shallow) for (const key of page.folders ?? []) yield* this.pages({ ...folder, key }, false);
      cursor = page.next;
    } while (cursor !== undefined);
  }

  private async head(place: Place): Promise<RemoteFile | undefined> {
    if (!canBeFile(place)) return undefined;
    return await this.session.call(this.addresses.urlOf(place), (service) => service.head(place), {
      noFile: () => undefined,
    });
  }

  private target(path: string): Place {
    const place = this.addresses.place(path);
    if (canBeFile(place)) return place;
    throw new MillraceError('invalidArgument', `${this.url(path)} names a folder, not a file.`, {
      subject: path,
      remedy: 'Choose another path.',
    });
  }

  private async copyThroughDisk(from: string, to: string): Promise<void> {
    const folder = await mkdtemp(join(tmpdir(), 'millrace-copy-'));
    try {
      const file = join(folder, 'copy');
      await saveFile(await this.get(from), file);
      await this.put(to, { file });
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }
}

function canBeFile({ key }: Place): boolean {
  return key !== '' && !isPlaceholderKey(key);
}

function storedFile(path: string, { size, version, modified }: RemoteFile): StoredFile {
  return { path, size, version, modified };
}
