import {
  type ASTNode,
  assertObjectType,
  type ExecutionResult,
  type FieldNode,
  GraphQLNonNull,
  GraphQLObjectType,
  type GraphQLResolveInfo,
  GraphQLSchema,
  getArgumentValues,
  parse,
  print,
  visit,
} from 'graphql';
import { type CompiledQuery, compileQuery, isCompiledQuery } from 'graphql-jit';
import { LRUCache } from 'lru-cache';
import type { CallDecoder } from './calls.js';

/** Without this, `@skip` and `@include` inside a fragment that is spread twice are applied to both. */
export const JIT_OPTIONS = { useExperimentalPathBasedSkipInclude: true };

/** Roughly the bytes of shapes kept for reuse. The least recently used goes, though its subscribers keep it. */
const CACHED_BYTES = 16 * 2 ** 20;
const COMPILED_BYTES = 32_768;

/** A field as a document selects it, with what its selections may refer to. */
export type Selected = Pick<GraphQLResolveInfo, 'fieldNodes' | 'fragments' | 'operation' | 'variableValues'>;

export type ShapeOf = 'tx' | 'event';

/** The fields that a client wants of a transaction or an event, ready to apply to one after another. */
export class Shape {
  private compiled: CompiledQuery | null = null;

  constructor(
    private readonly schema: GraphQLSchema,
    private readonly source: string,
    private readonly variables: Record<string, unknown>,
  ) {}

  /** The result has one field, under the name that the client chose. */
  render(value: object): ExecutionResult {
    this.compiled ??= this.compile();
    const result = this.compiled.query(value, undefined, this.variables);
    if (result instanceof Promise) throw new Error('a field of a transaction or an event must not be asynchronous');
    return result;
  }

  /** Put off until first use, so that a subscription that stays idle costs little. */
  private compile(): CompiledQuery {
    const compiled = compileQuery(this.schema, parse(this.source, { noLocation: true }), undefined, JIT_OPTIONS);
    if (!isCompiledQuery(compiled)) throw new Error(`a valid selection did not compile: ${compiled.errors}`);
    return compiled;
  }
}

/**
 * Cuts a field's selections out of their document, for subscriptions and long answers. The field's own arguments stay
 * behind, so subscribers to different addresses share a shape if they select the same fields.
 */
export class Shapes {
  private readonly schema: GraphQLSchema;
  private readonly shapes = new LRUCache<string, Shape>({
    maxSize: CACHED_BYTES,
    sizeCalculation: (_, key) => COMPILED_BYTES + 2 * key.length,
  });

  constructor(
    private readonly api: GraphQLSchema,
    private readonly calls: CallDecoder,
  ) {
    const rootField = (name: string) => ({
      type: new GraphQLNonNull(assertObjectType(api.getType(name))),
      resolve: (value: object) => value,
    });
    const fields = { tx: rootField('MemPoolTx'), event: rootField('TxEvent') };
    this.schema = new GraphQLSchema({ query: new GraphQLObjectType({ name: 'Query', fields }), assumeValid: true });
  }

  /** Throws if a `call` in it has a bad ABI, which would otherwise fail on every row. */
  get(of: ShapeOf, name: string, { fieldNodes, fragments, operation, variableValues }: Selected): Shape {
    const selections = fieldNodes.flatMap((node) => node.selectionSet ?? []);
    const usedFragments = new Set<ASTNode>();
    const usedVariables = new Set<string>();
    const scan = (node: ASTNode): void => {
      visit(node, {
        Variable: (variable) => void usedVariables.add(variable.name.value),
        Field: (field) => this.checkAbi(field, variableValues),
        FragmentSpread: (spread) => {
          const fragment = fragments[spread.name.value];
          if (fragment === undefined || usedFragments.has(fragment)) return;
          usedFragments.add(fragment);
          scan(fragment);
        },
      });
    };
    selections.forEach(scan);

    const declared = operation.variableDefinitions?.filter(({ variable }) => usedVariables.has(variable.name.value));
    const header = declared?.length ? `query (${declared.map(print).join()})` : 'query';
    const body = selections.map((set) => `${name}: ${of} ${print(set)}`).join('\n');
    const source = [`${header} {${body}}`, ...[...usedFragments].map(print)].join('\n');
    const variables = Object.fromEntries(Object.entries(variableValues).filter(([key]) => usedVariables.has(key)));

    const key = source + JSON.stringify(variables);
    const shape = this.shapes.get(key) ?? new Shape(this.schema, source, variables);
    this.shapes.set(key, shape);
    return shape;
  }

  private checkAbi(node: FieldNode, variables: Selected['variableValues']): void {
    const { call } = assertObjectType(this.api.getType('MemPoolTx')).getFields();
    if (call === undefined || node.name.value !== call.name) return;
    const { abi } = getArgumentValues(call, node, variables);
    if (Array.isArray(abi)) this.calls.read(abi);
  }
}
