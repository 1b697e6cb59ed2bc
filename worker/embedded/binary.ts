import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, isAbsolute, join, resolve } from 'node:path';
import { MillraceError } from '../../model/errors.js';
import { cacheFolder } from '../cache-folder.js';
import { binaryName, temporalVersion } from './release.js';

export interface BinaryOptions {
  /** A path to the Temporal CLI, or its name on PATH. @default MILLRACE_TEMPORAL_BINARY */
  binary?: string;
  /** Told when the CLI has to be installed first. */
  notify?: (message: string) => void;
}

/** The absolute path of the Temporal CLI, which is installed into our cache if the machine has none. */
export async function findTemporalBinary({ binary, notify }: BinaryOptions = {}): Promise<string> {
  const setting = binary || process.env.MILLRACE_TEMPORAL_BINARY;
  if (setting) return fromSetting(setting);

  const installed = onPath(binaryName);
  if (installed) return installed;

  const cached = join(cacheFolder(), `temporal-${temporalVersion}`, binaryName);
  if (isExecutable(cached)) return cached;

  notify?.(`Installing the Temporal CLI ${temporalVersion} as ${cached}. This happens once.`);
  const { installTemporal } = await import('./install.js');
  await installTemporal(cached);
  return cached;
}

function fromSetting(setting: string): string {
  const isBareName = !/[\\/]/.test(setting);
  const path = (isBareName && onPath(setting)) || resolve(setting);
  if (isExecutable(path)) return path;
  throw new MillraceError('invalidArgument', `The Temporal binary "${setting}" is not an executable file.`, {
    subject: setting,
    remedy: 'Correct the setting or MILLRACE_TEMPORAL_BINARY, or remove it to let millrace find one.',
  });
}

function onPath(name: string): string | undefined {
  // A relative entry would run whatever the current folder holds under that name.
  const folders = (process.env.PATH ?? '').split(delimiter).filter(isAbsolute);
  return folders.map((folder) => join(folder, name)).find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
