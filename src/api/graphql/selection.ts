import {
  type FieldNode,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  getArgumentValues,
  getNamedType,
  isObjectType,
} from 'graphql';
import { collectSubfields } from 'graphql/execution/collectFields.js';

/** A field as a document selects it, with what its selections may refer to. */
export type Selected = Pick<GraphQLResolveInfo, 'schema' | 'fieldNodes' | 'fragments' | 'variableValues'>;

/** A selection set in which each field stands once, with no fragment and no directive left to apply. */
export interface Selection {
  readonly text: string;
  /** One variable for each argument in the text. */
  readonly variables: readonly { readonly name: string; readonly type: string; readonly value: unknown }[];
}

/** GraphQL has no syntax for a set whose fields were all skipped. */
const NO_FIELDS = '__typename @skip(if: true)';

/** graphql-js does the collecting, so the result selects exactly what it would execute. */
export function flatten(
  type: GraphQLObjectType,
  { schema, fieldNodes, fragments, variableValues }: Selected,
): Selection {
  const variables: Selection['variables'][number][] = [];

  function setOf(parent: GraphQLObjectType, nodes: readonly FieldNode[]): string {
    const collected = collectSubfields(schema, fragments, variableValues, parent, nodes);
    const fields = [...collected].map(([alias, merged]) => `${alias}: ${fieldOf(parent, merged)}`);
    return `{${fields.join(' ') || NO_FIELDS}}`;
  }

  function fieldOf(parent: GraphQLObjectType, nodes: readonly FieldNode[]): string {
    const [node] = nodes;
    const field = node && parent.getFields()[node.name.value];
    if (node === undefined || field === undefined) return '__typename';
    const values = getArgumentValues(field, node, variableValues);
    const args = field.args.map((argument) => {
      const name = `v${variables.length}`;
      variables.push({ name, type: String(argument.type), value: values[argument.name] });
      return `${argument.name}: $${name}`;
    });
    const result = getNamedType(field.type);
    return `${field.name}${args.length > 0 ? `(${args})` : ''}${isObjectType(result) ? setOf(result, nodes) : ''}`;
  }

  return { text: setOf(type, fieldNodes), variables };
}
