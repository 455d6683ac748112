import { type ASTNode, type DocumentNode, visit } from 'graphql';

/** In lines scanned. A document of 500 ordinary lines stays well under it. */
const MAX_WORK = 2_000_000;
const CHARACTERS_PER_LINE = 100;

/**
 * graphql-js finds an error's line by scanning the document from its start, for each node that the error names. Where
 * that could hold up the thread, the nodes lose their places, and errors come without `locations`.
 */
export function dropCostlyLocations(document: DocumentNode): void {
  if (document.loc === undefined) return;
  const scan = document.loc.endToken.line + document.loc.end / CHARACTERS_PER_LINE;
  const nodes: ASTNode[] = [];
  visit(document, { enter: (node) => void nodes.push(node) });
  if (nodes.length * scan <= MAX_WORK) return;
  for (const node of nodes) Object.assign(node, { loc: undefined });
}
