import { documentCase } from '../workloads/documents.mjs';

export default documentCase('http', 500_000, (port) => ({
  connector: { hostUrl: `http://127.0.0.1:${port}` },
  group: (path) => ({ path, jsonDocumentPath: 'rows', pagination: { type: 'cursor', cursorPath: 'next' } }),
  loop: (path) => `
    let count = 0;
    for (let cursor = 0; cursor !== null; ) {
      const page = await (await fetch('http://127.0.0.1:${port}/${path}?cursor=' + cursor)).json();
      count += page.rows.length;
      cursor = page.next;
    }
    console.log(count);`,
}));
