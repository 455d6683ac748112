export { createLog, hideSecrets, type LineWriter, readable } from './log.js';
export { Metrics } from './metrics/metrics.js';
export { type Colour, clockOf, escapeControls, type Paint, painter } from './terminal.js';
export { packageVersion } from './version.js';
