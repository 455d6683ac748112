import { readFileSync } from 'node:fs';

const FENCED = /^( *)(`{3,}|~{3,})(\w*).*\n([\s\S]*?)^ *\2$/gm;

/** The fenced blocks of a Markdown page. */
export function blocksIn(path) {
  const page = readFileSync(path, 'utf8');
  return [...page.matchAll(FENCED)].map((match) => {
    // A shell comment in an earlier block is no heading.
    const prose = page.slice(0, match.index).replaceAll(FENCED, '');
    return {
      language: match[3],
      code: match[4].replaceAll(new RegExp(`^${match[1]}`, 'gm'), ''),
      heading: prose.match(/(?<=^#+ ).*/gm)?.at(-1),
      /** The file that the sentence before it names, as in "Save this as `pay.js`:". */
      file: page.slice(0, match.index).match(/\sas\s`([^`]+)`:\s*$/)?.[1],
    };
  });
}

/** A page's blocks. It keeps count of those that a test has taken, so that none goes untested. */
export class CodeBlocks {
  #path;
  #blocks;
  #taken = new Set();

  constructor(path) {
    this.#path = path;
    this.#blocks = blocksIn(path);
  }

  /** The one block in that language whose code has `text`. */
  take(language, text) {
    return this.#takeOnly(
      `${language} block with "${text}"`,
      (it) => it.language === language && it.code.includes(text),
    );
  }

  /** The one block that the reader is told to save under that name. */
  takeFile(name) {
    return this.#takeOnly(`block to save as ${name}`, (it) => it.file === name);
  }

  get untaken() {
    return this.#blocks.filter((block) => !this.#taken.has(block));
  }

  #takeOnly(description, fits) {
    const found = this.#blocks.filter(fits);
    if (found.length !== 1) throw new Error(`${this.#path} should have one ${description}, and has ${found.length}`);
    this.#taken.add(found[0]);
    return found[0].code;
  }
}
