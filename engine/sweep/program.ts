// Holds one shard's DuckDB for a worker. In a process of its own, sweeps have an event loop for each shard. And a
// process that exits while a query waits for its event loop hangs for good, so this one only ever ends by being killed.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { toMillraceError } from '../../model/errors.js';
import type { InstanceLimits } from '../instances.js';
import { joinShard } from '../join/join-shard.js';
import { LocalDatabase } from '../local-database.js';
import type { Calls, Reply, Request } from './protocol.js';
import { Sweeper } from './sweeper.js';

const progressMilliseconds = 200;
let db: LocalDatabase;
let limits: InstanceLimits;
let sweeper: Sweeper | undefined;
let reporting: NodeJS.Timeout;
let served = Promise.resolve();

const calls: Calls = {
  async open(given) {
    limits = given;
    db = await LocalDatabase.open(limits, new AbortController().signal);
    reporting = setInterval(() => reply({ progress: db.progress() }), progressMilliseconds);
  },
  async join(shard) {
    sweeper = await Sweeper.of(db, shard, limits.memoryBytes);
    return { ...(await joinShard(db, shard, sweeper)), swept: sweeper?.swept ?? [] };
  },
  run: (sql) => db.run(sql),
  rows: (sql) => db.rows(sql),
  numbers: (sql) => db.numbers(sql),
  covers: async (from, to) => db.covers(from, to),
  async close() {
    clearInterval(reporting);
    db.close(true);
    sweeper?.close();
    sweeper = undefined;
    // Results, which keep their database alive, and the heap are freed only by a collection and the turn after it.
    for (let round = 0; round < 2; round++) {
      globalThis.gc?.();
      await nextTurn();
    }
    return process.memoryUsage.rss();
  },
};

async function serve({ call, given }: Request): Promise<void> {
  try {
    reply({ result: await Reflect.apply(calls[call], calls, given) });
  } catch (error) {
    const { kind, problem, subject, remedy } = toMillraceError(error);
    reply({ failure: { kind, problem, subject, remedy } });
  }
}

function reply(message: Reply): void {
  process.send?.(message);
}

function end(): void {
  process.kill(process.pid, 'SIGKILL');
}

process.on('message', (request: Request) => {
  served = served.then(() => serve(request));
});
process.on('disconnect', end);
process.on('uncaughtException', (error) => process.stderr.write(`${error.stack}\n`, end));
// Ctrl-C reaches the whole process group, and it is for the worker to say whether its steps may finish.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
if (!process.connected) end();
