// Starts one of the tests' servers, or a paged JSON API, and prints where it is: document-server.mjs NAME FOLDER
import { once } from 'node:events';
import { createServer } from 'node:http';
import { starter } from '../harness/starters.mjs';
import { documentAt } from './documents.mjs';

const [name, folder] = process.argv.slice(2);

async function startApi() {
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1');
    const [total, first] = [Number(pathname.replace('/rows', '')), Number(searchParams.get('cursor'))];
    const rows = Array.from({ length: Math.min(1000, total - first) }, (_none, index) => documentAt(first + index));
    response.end(JSON.stringify({ rows, next: first + rows.length < total ? first + rows.length : null }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address();
}

const starters = {
  http: startApi,
  mongodb: async () => (await starter('mongodb')).startMongodb(folder),
  cassandra: async () => (await starter('cassandra')).startCassandra(folder, '1g'),
  dynamodb: async () => (await starter('dynamodb')).startDynamodb(),
};
console.log(`Listening on ${(await starters[name]()).port}.`);
