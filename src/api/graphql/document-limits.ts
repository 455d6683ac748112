import { type DocumentNode, type FragmentDefinitionNode, Kind, type SelectionSetNode } from 'graphql';
import { limitExceeded } from '../errors.js';
import type { Limits } from '../limits.js';
import { checkLiteralLimits } from './input-limits.js';
import { dropCostlyLocations } from './locations.js';

/**
 * Measures a document with its fragments expanded, and throws at the first limit that it passes. This comes before
 * validation, whose cost it bounds, so it leaves unknown and circular fragments for validation to report.
 */
export function checkDocumentLimits(document: DocumentNode, limits: Limits): void {
  const definitions = document.definitions.filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION);
  const fragments = new Map(definitions.map((definition) => [definition.name.value, definition]));
  const unreached = new Set(definitions);
  const expanding = new Set<FragmentDefinitionNode>();
  const repeats = new Map<string, number>();
  let selections = 0;
  let aliases = 0;

  function expand(fragment: FragmentDefinitionNode | undefined, place: string, depth: number): void {
    if (fragment === undefined || expanding.has(fragment)) return;
    unreached.delete(fragment);
    expanding.add(fragment);
    walk(fragment.selectionSet, place, depth);
    expanding.delete(fragment);
  }

  function repeat(place: string, name: string): void {
    const count = (repeats.get(`${place}.${name}`) ?? 0) + 1;
    if (count > limits.repeats) throw limitExceeded(`${name} is selected too many times`, limits.repeats);
    repeats.set(`${place}.${name}`, count);
  }

  function walk(set: SelectionSetNode, place: string, depth: number): void {
    if (depth > limits.depth) throw limitExceeded('the document is too deep', limits.depth);
    for (const selection of set.selections) {
      if (++selections > limits.selections) throw limitExceeded('too many selections', limits.selections);
      if (selection.kind === Kind.FRAGMENT_SPREAD) expand(fragments.get(selection.name.value), place, depth);
      else if (selection.kind === Kind.INLINE_FRAGMENT) walk(selection.selectionSet, place, depth);
      else {
        if (selection.alias && ++aliases > limits.aliases) throw limitExceeded('too many aliases', limits.aliases);
        // At the top, aliases are how a client asks one question of many transactions.
        const { value: name } = (depth === 1 ? selection.alias : undefined) ?? selection.name;
        repeat(place, name);
        if (selection.selectionSet) walk(selection.selectionSet, `${place}.${name}`, depth + 1);
      }
    }
  }

  for (const [index, definition] of document.definitions.entries()) {
    if (definition.kind === Kind.OPERATION_DEFINITION) walk(definition.selectionSet, String(index), 1);
  }
  for (const fragment of unreached) expand(fragment, fragment.name.value, 1);
  checkLiteralLimits(document, limits);
  dropCostlyLocations(document);
}
