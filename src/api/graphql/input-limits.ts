import { type DocumentNode, type GraphQLSchema, getVariableValues, type VariableDefinitionNode, visit } from 'graphql';
import { quote } from '../../common/formats.js';
import { limitExceeded } from '../errors.js';
import type { Limits } from '../limits.js';

// graphql-js prints a bad value whole into each error about it, and compares each unknown name with those that it knows,
// letter by letter. So values are measured before it sees them, in variables and in the document alike.

/** Each can repeat the whole of a variable. */
const MAX_COERCION_ERRORS = 3;

/** The bounds on one value. `where` names it for the client, and is asked only at a failure. */
class ValueLimits {
  constructor(
    private readonly limits: Limits,
    private readonly where: () => string,
  ) {}

  checkKeys(count: number): void {
    if (count > this.limits.inputKeys) this.fail(`an object of ${count} keys, perhaps meant as a list`, 'inputKeys');
  }

  checkDepth(depth: number): void {
    if (depth > this.limits.inputDepth) this.fail('a value that is nested too deep', 'inputDepth');
  }

  checkName({ length }: string): void {
    if (length > this.limits.nameLength) this.fail(`a name of ${length} characters`, 'nameLength');
  }

  checkString({ length }: string): void {
    if (length > this.limits.stringLength) this.fail(`a string of ${length} characters`, 'stringLength');
  }

  private fail(what: string, limit: keyof Limits): never {
    throw limitExceeded(`${this.where()} has ${what}`, this.limits[limit]);
  }
}

/** Throws at the first limit that the variables pass. */
export function checkVariableLimits(variables: Record<string, unknown>, limits: Limits): void {
  const names = Object.keys(variables);
  if (names.length > limits.variables) throw limitExceeded('too many variables', limits.variables);
  let variable = '';
  let values = 0;
  const bounds = new ValueLimits(limits, () => `the variable ${quote(variable)}`);

  function walk(value: unknown, depth: number): void {
    if (++values > limits.variableValues) throw limitExceeded('too many values in variables', limits.variableValues);
    if (typeof value === 'string') bounds.checkString(value);
    if (typeof value !== 'object' || value === null) return;
    bounds.checkDepth(depth);
    if (!Array.isArray(value)) {
      const keys = Object.keys(value);
      bounds.checkKeys(keys.length);
      for (const key of keys) bounds.checkName(key);
    }
    for (const inner of Array.isArray(value) ? value : Object.values(value)) walk(inner, depth + 1);
  }

  for (variable of names) walk(variables[variable], 1);
}

/** The same for what is written in a document, where the limit on tokens already bounds the number of values. */
export function checkLiteralLimits(document: DocumentNode, limits: Limits): void {
  const bounds = new ValueLimits(limits, () => 'the document');
  let depth = 0;
  const nested = { enter: () => bounds.checkDepth(++depth), leave: () => void depth-- };
  visit(document, {
    Name: ({ value }) => bounds.checkName(value),
    EnumValue: ({ value }) => bounds.checkName(value),
    StringValue: ({ value }) => bounds.checkString(value),
    ListValue: nested,
    ListType: nested,
    ObjectValue: {
      enter({ fields }) {
        bounds.checkKeys(fields.length);
        nested.enter();
      },
      leave: nested.leave,
    },
  });
}

/** As graphql-js does it, but gives up after the first few errors. */
export function coerceVariables(
  schema: GraphQLSchema,
  definitions: readonly VariableDefinitionNode[] = [],
  variables: Record<string, unknown> = {},
): ReturnType<typeof getVariableValues> {
  return getVariableValues(schema, definitions, variables, { maxErrors: MAX_COERCION_ERRORS });
}
