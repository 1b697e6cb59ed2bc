import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

export function cacheFolder(): string {
  const { MILLRACE_CACHE, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (MILLRACE_CACHE) return resolve(MILLRACE_CACHE);
  if (XDG_CACHE_HOME) return resolve(XDG_CACHE_HOME, 'millrace');
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Caches', 'millrace');
  if (process.platform === 'win32' && LOCALAPPDATA) return join(LOCALAPPDATA, 'millrace');
  return join(homedir(), '.cache', 'millrace');
}
