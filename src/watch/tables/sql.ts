/** Text that must stay out of the statement itself, which a database may log. */
export class Secret {
  constructor(readonly text: string) {}
}

export type Value = number | string | Uint8Array | Secret | null;

/** A statement or a part of one, with its values kept apart from its text. */
export class Sql {
  constructor(
    private readonly texts: readonly string[],
    private readonly parts: readonly (Value | Sql)[] = [],
  ) {}

  /** `write` gives the text that stands for a value, and is called in their order. */
  render(write: (value: Value) => string): string {
    const textOf = (part: Value | Sql | undefined) =>
      part === undefined ? '' : part instanceof Sql ? part.render(write) : write(part);
    return this.texts.map((text, index) => text + textOf(this.parts[index])).join('');
  }
}

export const sql = (texts: TemplateStringsArray, ...parts: (Value | Sql)[]): Sql => new Sql(texts, parts);

export function commaList(parts: readonly (Value | Sql)[]): Sql {
  return new Sql(
    parts.map((_, index) => (index === 0 ? '' : ', ')),
    parts,
  );
}
