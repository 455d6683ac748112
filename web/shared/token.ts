import { stored } from './stored.js';

/** The API token is kept for the life of the browser tab, and the dashboard and the playground share it. */
export const savedToken = stored('sessionStorage', 'mempool-mesh:token');
