import { pathToFileURL } from 'node:url';
import { CLI } from '../devnet/node-process.js';

/** The built code, for measures that run it in this process. tsx adds work to each named closure of the source. */
export const built = <Module>(path: string): Promise<Module> => import(new URL(path, pathToFileURL(CLI)).href);
