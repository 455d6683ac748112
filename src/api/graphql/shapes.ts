import {
  assertObjectType,
  type ExecutionResult,
  execute,
  GraphQLNonNull,
  GraphQLObjectType,
  GraphQLSchema,
  parse,
} from 'graphql';
import { compileQuery, isCompiledQuery } from 'graphql-jit';
import { LRUCache } from 'lru-cache';
import type { Limits } from '../limits.js';
import { Quota } from '../quota.js';
import type { CallDecoder } from './calls.js';
import { flatten, type Selected } from './selection.js';

/** Roughly the bytes of shapes kept for reuse. The least recently used goes, unless a subscription has it. */
const CACHED_BYTES = 16 * 2 ** 20;
/** Estimates of a compiled shape: a fixed part, and a part for each character of its text. */
const COMPILED_BYTES = 16_384;
const COMPILED_BYTES_PER_CHARACTER = 96;

const TYPE_OF = { tx: 'MemPoolTx', event: 'TxEvent' } as const;

export type ShapeOf = keyof typeof TYPE_OF;

/** graphql-jit builds objects as literals, in which `__proto__` is not a key. */
export function compilesFaithfully(source: string): boolean {
  return !source.includes('__proto__');
}

type Run = (value: object) => ExecutionResult | PromiseLike<ExecutionResult>;

/** The fields that a client wants of a transaction or an event, ready to apply to one after another. */
export class Shape {
  readonly key: string;
  readonly bytes: number;
  private run: Run | null = null;

  constructor(
    private readonly schema: GraphQLSchema,
    private readonly source: string,
    private readonly variables: Record<string, unknown>,
  ) {
    this.key = source + JSON.stringify(variables);
    this.bytes = COMPILED_BYTES + COMPILED_BYTES_PER_CHARACTER * source.length + 2 * this.key.length;
  }

  /** The result has one field, under the name that the client chose. */
  render(value: object): ExecutionResult {
    this.run ??= this.compile();
    const result = this.run(value);
    if ('then' in result) throw new Error('a field of a transaction or an event must not be asynchronous');
    return result;
  }

  /** Put off until first use, so that a subscription that stays idle costs little. */
  private compile(): Run {
    const { schema, source, variables } = this;
    const document = parse(source, { noLocation: true });
    if (!compilesFaithfully(source)) {
      return (rootValue) => execute({ schema, document, rootValue, variableValues: variables });
    }
    const compiled = compileQuery(schema, document);
    if (!isCompiledQuery(compiled)) throw new Error(`a valid selection did not compile: ${compiled.errors}`);
    return (value) => compiled.query(value, undefined, variables);
  }
}

/**
 * Cuts a field's selections out of their document, for subscriptions and long answers. The field's own arguments stay
 * behind, so subscribers to different addresses share a shape if they select the same fields.
 */
export class Shapes {
  private readonly schema: GraphQLSchema;
  private readonly recent = new LRUCache<string, Shape>({
    maxSize: CACHED_BYTES,
    sizeCalculation: ({ bytes }) => bytes,
  });
  private readonly inUse = new Map<string, { readonly shape: Shape; users: number; readonly release: () => void }>();
  private readonly bytesInUse: Quota;

  constructor(
    api: GraphQLSchema,
    private readonly calls: CallDecoder,
    limits: Limits,
  ) {
    const rootField = (of: ShapeOf) => ({
      type: new GraphQLNonNull(assertObjectType(api.getType(TYPE_OF[of]))),
      resolve: (value: object) => value,
    });
    const fields = { tx: rootField('tx'), event: rootField('event') };
    this.schema = new GraphQLSchema({ query: new GraphQLObjectType({ name: 'Query', fields }), assumeValid: true });
    this.bytesInUse = new Quota('bytes of distinct selections in subscriptions', limits.selectionBytes);
  }

  /** Throws if a `call` in it has a bad ABI, which would otherwise fail on every row. */
  get(of: ShapeOf, name: string, selected: Selected): Shape {
    const { text, variables } = flatten(assertObjectType(this.schema.getType(TYPE_OF[of])), selected);
    // An ABI is the only argument that a field of a transaction or an event takes.
    for (const { value } of variables) if (Array.isArray(value)) this.calls.read(value);
    const header = variables.length > 0 ? `(${variables.map(({ name, type }) => `$${name}: ${type}`)})` : '';
    const values = Object.fromEntries(variables.map(({ name, value }) => [name, value]));
    const fresh = new Shape(this.schema, `query${header}{${name}: ${of}${text}}`, values);
    const shape = this.inUse.get(fresh.key)?.shape ?? this.recent.get(fresh.key) ?? fresh;
    this.recent.set(shape.key, shape);
    return shape;
  }

  /** Counts a subscription's shape against the bound, once however many share it. Returns the way to end that. */
  retain(shape: Shape): () => void {
    const use = this.inUse.get(shape.key) ?? { shape, users: 0, release: this.bytesInUse.take(shape.bytes) };
    this.inUse.set(shape.key, use);
    use.users++;
    return () => {
      if (--use.users > 0) return;
      this.inUse.delete(shape.key);
      use.release();
    };
  }
}
