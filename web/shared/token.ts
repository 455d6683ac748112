// The API token is kept for the life of the browser tab, and the dashboard and the playground share it.
const KEY = 'mempool-mesh:token';

export function savedToken(): string | null {
  return sessionStorage.getItem(KEY);
}

export function saveToken(token: string): void {
  sessionStorage.setItem(KEY, token);
}
