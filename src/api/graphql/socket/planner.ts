import {
  type DocumentNode,
  type GraphQLSchema,
  getArgumentValues,
  getOperationAST,
  Kind,
  type OperationDefinitionNode,
  OperationTypeNode,
  parse,
  validate,
} from 'graphql';
import { collectFields } from 'graphql/execution/collectFields.js';
import { badInput } from '../../errors.js';
import type { Limits } from '../../limits.js';
import type { Operation } from '../arguments.js';
import { checkDocumentLimits } from '../document-limits.js';
import type { Feed, Feeds } from '../feeds.js';
import { coerceVariables } from '../input-limits.js';
import type { Shape, Shapes } from '../shapes.js';

export interface Plan {
  readonly feed: Feed;
  readonly shape: Shape;
}

/** Checks a subscription in full before it starts, and works out what to follow and what to send. */
export class Planner {
  constructor(
    private readonly schema: GraphQLSchema,
    private readonly feeds: Feeds,
    private readonly shapes: Shapes,
    private readonly limits: Limits,
  ) {}

  /** Null for anything but a subscription, which is left to the engine. */
  plan({ query, variables, operationName }: Operation): Plan | null {
    const document = this.parse(query);
    const operation = getOperationAST(document, operationName);
    if (operation?.operation !== OperationTypeNode.SUBSCRIPTION) return null;
    checkDocumentLimits(document, this.limits);
    const errors = this.validate(document);
    if (errors.length > 0) throw new AggregateError(errors);
    const values = coerceVariables(this.schema, operation.variableDefinitions, variables);
    if (values.errors) throw new AggregateError(values.errors);
    return this.planValid(document, operation, values.coerced);
  }

  private planValid(
    document: DocumentNode,
    operation: OperationDefinitionNode,
    variableValues: Record<string, unknown>,
  ) {
    const definitions = document.definitions.filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION);
    const fragments = Object.fromEntries(definitions.map((definition) => [definition.name.value, definition]));
    const type = this.schema.getSubscriptionType();
    const [root] = type ? collectFields(this.schema, fragments, variableValues, type, operation.selectionSet) : [];
    const [name, fieldNodes] = root ?? ['', []];
    const [node] = fieldNodes;
    const field = node && type?.getFields()[node.name.value];
    const feedOf = field && this.feeds.get(field.name);
    if (node === undefined || field === undefined || feedOf === undefined) {
      throw badInput('a subscription must select exactly one field');
    }
    const feed = feedOf(getArgumentValues(field, node, variableValues));
    return {
      feed,
      shape: this.shapes.get(feed.of, name, { schema: this.schema, fieldNodes, fragments, variableValues }),
    };
  }

  /** Both of these can throw more than a `GraphQLError` on a bad document, such as a stack overflow. */
  private parse(query: string): DocumentNode {
    try {
      return parse(query, { maxTokens: this.limits.tokens });
    } catch (error) {
      throw new AggregateError([error]);
    }
  }

  private validate(document: DocumentNode): readonly unknown[] {
    try {
      return validate(this.schema, document);
    } catch (error) {
      return [error];
    }
  }
}
