/** One value in the browser's storage. A browser that blocks site data throws at any use, and then it lasts only as long as the page. */
export function stored(storage: 'localStorage' | 'sessionStorage', key: string) {
  let unsaved: string | null = null;
  return {
    read(): string | null {
      try {
        return unsaved ?? window[storage].getItem(key);
      } catch {
        return null;
      }
    },
    write(value: string): void {
      try {
        window[storage].setItem(key, value);
        unsaved = null;
      } catch {
        unsaved = value;
      }
    },
  };
}
