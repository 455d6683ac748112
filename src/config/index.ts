export { decodeText } from './decode-text.js';
export { type Entry, nearest, SettingsError } from './entry.js';
export { type Flag, readArguments, readFlags } from './flags.js';
export * as kinds from './kinds.js';
export {
  checkSettings,
  type Invocation,
  loadAdminToken,
  loadDataDir,
  loadSettings,
  type NodeSettings,
} from './load.js';
export { parseEntry, type Resolved, secretsOf } from './resolve.js';
export { maskUrl } from './secrets.js';
export { defaultOf, flagOf, SECTIONS, type Settings } from './table.js';
