/** One value in the browser's storage. A browser that blocks site data throws at any use, and then nothing is kept. */
export function stored(storage: 'localStorage' | 'sessionStorage', key: string) {
  return {
    read(): string | null {
      try {
        return window[storage].getItem(key);
      } catch {
        return null;
      }
    },
    write(value: string): void {
      try {
        window[storage].setItem(key, value);
      } catch {
        // The page goes on with the value that it has in memory.
      }
    },
  };
}
