import type { GraphiQLProps } from 'graphiql';

/** GraphiQL's history saves each request's headers here, even when it is told not to persist headers. */
const HISTORY_KEYS = ['graphiql:queries', 'graphiql:favorites'];

const withoutHeaders = (json: string) =>
  JSON.stringify(JSON.parse(json), (key, value) => (key === 'headers' ? undefined : value));

const ownKeys = () => Object.keys(localStorage).filter((key) => key.startsWith('graphiql:'));

/** The browser's lasting storage, in which a token must not end up. */
export const storageWithoutHeaders: GraphiQLProps['storage'] = {
  getItem: (key) => localStorage.getItem(key),
  setItem: (key, value) => localStorage.setItem(key, HISTORY_KEYS.includes(key) ? withoutHeaders(value) : value),
  removeItem: (key) => localStorage.removeItem(key),
  clear() {
    for (const key of ownKeys()) localStorage.removeItem(key);
  },
  get length() {
    return ownKeys().length;
  },
};
