import {
  type DocumentNode,
  GraphQLIncludeDirective,
  GraphQLSkipDirective,
  getDirectiveValues,
  Kind,
  type SelectionNode,
  visit,
} from 'graphql';

// Where fields merge, graphql-jit misapplies `@skip` and `@include`. So they are applied before it sees a document.

/** The names of the variables that the document's directives depend on. */
export function conditionsOf(document: DocumentNode): string[] {
  const names = new Set<string>();
  visit(document, {
    Directive(directive) {
      for (const { value } of directive.arguments ?? []) if (value.kind === Kind.VARIABLE) names.add(value.name.value);
    },
  });
  return [...names];
}

/** The document without its directives, and without what they leave out. `variables` has been coerced. */
export function applyDirectives(document: DocumentNode, variables: Record<string, unknown>): DocumentNode {
  const isIncluded = (node: SelectionNode) =>
    getDirectiveValues(GraphQLSkipDirective, node, variables)?.if !== true &&
    getDirectiveValues(GraphQLIncludeDirective, node, variables)?.if !== false;
  return visit(document, {
    SelectionSet: (set) => ({ ...set, selections: set.selections.filter(isIncluded) }),
    Directive: () => null,
  });
}
