import type { Action, Call } from './admin.js';
import { SHOW_FLAGS } from './admin-flags.js';

/** Each heading, and what stands under it. */
type Columns<Item> = Readonly<Record<string, (item: Item) => string>>;

/** Prints all the lists or webhooks, or the one that is named. */
export function showAction<Item extends { readonly name: string }>(
  what: string,
  load: (call: Call) => Promise<readonly Item[]>,
  columns: Columns<Item>,
): Action {
  return {
    names: ['show', 'list', 'ls', 'status', 'get'],
    takes: '[NAME]',
    flags: SHOW_FLAGS,
    async run(call) {
      const {
        name,
        flags: { isJson },
      } = call;
      const items = (await load(call)).filter((item) => name === '' || item.name === name);
      if (name !== '' && items.length === 0) throw new Error(`There is no ${what} named ${name}.`);
      if (isJson) return [JSON.stringify(name === '' ? items : items[0])];
      return items.length === 0 ? [`There are no ${what}s.`] : tableOf(items, columns);
    },
  };
}

function tableOf<Item>(items: readonly Item[], columns: Columns<Item>): string[] {
  const padded = Object.entries(columns).map(([heading, cellOf]) => {
    const cells = [heading, ...items.map(cellOf)];
    const width = Math.max(...cells.map(({ length }) => length));
    return cells.map((cell) => cell.padEnd(width));
  });
  return Array.from({ length: items.length + 1 }, (_, row) =>
    padded
      .map((cells) => cells[row])
      .join('  ')
      .trimEnd(),
  );
}
