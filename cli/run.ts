import { CommanderError } from 'commander';
import { codeOf, type MillraceError, toMillraceError } from '../model/errors.js';
import { limitHeapGrowth } from './heap-growth.js';
import { note } from './output.js';
import { useBundledPackages } from './packages/bundled.js';
import { createProgram } from './program.js';

/** @returns the exit code */
export async function run(args: string[]): Promise<number> {
  limitHeapGrowth();
  // The reader, such as `head`, has all that it wants.
  process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? 0 : fail(error)));
  try {
    await createProgram().hook('preAction', useBundledPackages).parseAsync(args, { from: 'user' });
    return Number(process.exitCode ?? 0);
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    return fail(error);
  }
}

function fail(error: unknown): number {
  const known = toMillraceError(error);
  note(`error: ${known.message}`);
  if (process.env.MILLRACE_DEBUG && error instanceof Error) note(error.stack ?? '');
  return isUsageError(known) ? 2 : 1;
}

/** A name that a command gives and that does not exist is a wrong command; a file that a job misses is a failed job. */
function isUsageError(error: MillraceError): boolean {
  if (error.kind === 'invalidDefinition' || error.kind === 'invalidArgument') return true;
  return !('workflowId' in error) && ['notFound', 'alreadyExists', 'unsupported'].includes(error.kind);
}
