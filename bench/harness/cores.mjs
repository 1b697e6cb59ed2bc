import { existsSync, readFileSync } from 'node:fs';
import { Unavailable } from './environment.mjs';
import { run } from './processes.mjs';

/** The numbers of the cores that this process may use. */
export async function allowedCores() {
  const answer = await run('taskset', ['--pid', String(process.pid)]).catch((error) => {
    throw new Unavailable(`It needs Linux's taskset.\n${error.message}`);
  });
  const mask = BigInt(`0x${/[\da-f]+(?=\s*$)/.exec(answer)[0]}`);
  return [...mask.toString(2)].reverse().flatMap((bit, core) => (bit === '1' ? [core] : []));
}

/** Keeps running processes, and all that they start from now on, to these cores. */
export async function confine(pids, cores) {
  for (const pid of pids) await run('taskset', ['--all-tasks', '--pid', '--cpu-list', cores.join(), String(pid)]);
}

/** @returns the function that gives the percentage of the cores' time since now that a virtual machine's host withheld */
export function watchSteal() {
  if (!existsSync('/proc/stat')) return () => 0;
  const ticks = () => readFileSync('/proc/stat', 'latin1').split(/\s+/, 9).slice(1).map(Number);
  const before = ticks();
  return () => {
    const spent = ticks().map((count, kind) => count - before[kind]);
    return Math.round((100 * spent.at(-1)) / spent.reduce((sum, count) => sum + count)) || 0;
  };
}
