import { type ChildProcess, fork } from 'node:child_process';
import { MillraceError, messageOf } from '../../model/errors.js';
import { packageFile } from '../package.js';
import type { Calls, Reply, Request } from './protocol.js';

// Starting one and warming its code up takes about a quarter of a second.
const idle = new Set<Child>();
const idleMilliseconds = 60_000;
const mostIdleBytes = 200e6;

/** A running program.ts. It serves one shard at a time, and waits for another only if it has given its memory back. */
export class Child {
  /** How far its work is, from 0 to 1. */
  progress = 0;
  private readonly process: ChildProcess;
  /** Fails when the process has ended. */
  private readonly ended: Promise<never>;
  private readonly waiting: ((reply: Reply) => void)[] = [];
  private rounds = 0;
  private expiry: NodeJS.Timeout | undefined;

  private constructor() {
    const { NODE_OPTIONS: _forTheWorker, ...env } = process.env;
    this.process = fork(packageFile('dist/engine/sweep/program.js'), {
      env,
      // V8 would run a kernel unoptimised for the whole of its first call, and some are called only once.
      execArgv: ['--expose-gc', '--no-liftoff'],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.process.on('message', (reply: Reply) => {
      if ('progress' in reply) this.progress = reply.progress;
      else this.waiting.shift()?.(reply);
    });
    this.ended = new Promise((_never, reject) => {
      this.process.on('exit', (code, signal) => reject(lost(signal ?? `exit code ${code}`)));
      // Once it has started, an error is followed by its exit.
      this.process.on('error', (error) => this.process.pid === undefined && reject(lost(messageOf(error))));
    });
    this.ended.catch(() => this.wake());
  }

  static take(): Child {
    return [...idle].at(-1)?.wake() ?? new Child();
  }

  /** Has this many ready, or on their way. */
  static expect(count: number): void {
    while (idle.size < count) new Child().rest();
  }

  /** Requests are served in order. */
  async call<Name extends keyof Calls>(
    call: Name,
    ...given: Parameters<Calls[Name]>
  ): Promise<Awaited<ReturnType<Calls[Name]>>> {
    const answered = new Promise<Reply>((resolve) => this.waiting.push(resolve));
    if (this.process.connected) this.process.send({ call, given } satisfies Request);
    const reply = await Promise.race([answered, this.ended]);
    if ('failure' in reply) throw new MillraceError(reply.failure.kind, reply.failure.problem, reply.failure);
    return ('result' in reply ? reply.result : undefined) as Awaited<ReturnType<Calls[Name]>>;
  }

  giveBack(): void {
    const round = ++this.rounds;
    this.call('close')
      .then((resident) =>
        resident > mostIdleBytes && idle.has(this) && round === this.rounds ? this.kill() : undefined,
      )
      .catch(() => this.kill());
    this.rest();
  }

  private rest(): void {
    idle.add(this);
    this.process.unref();
    this.process.channel?.unref();
    this.expiry = setTimeout(() => this.kill(), idleMilliseconds).unref();
  }

  /** Resolves once the process is gone, and so writes no more to scratch. */
  async kill(): Promise<void> {
    this.wake().process.kill('SIGKILL');
    await this.ended.catch(() => {});
  }

  private wake(): this {
    idle.delete(this);
    clearTimeout(this.expiry);
    this.progress = 0;
    this.process.ref();
    this.process.channel?.ref();
    return this;
  }
}

function lost(how: string): MillraceError {
  return new MillraceError('internal', `The process that joins a shard ended before it was done (${how}).`, {
    remedy: 'If the system ran out of memory, lower worker.memoryLimit.',
  });
}
