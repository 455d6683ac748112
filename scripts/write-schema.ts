// `npm run schema`: writes schema.graphql from the schema that a node serves.
import { writeFileSync } from 'node:fs';
import { printSchema } from 'graphql';
import { schemaWith } from '../src/api/graphql/schema/index.js';

const HEADER = '# Written by `npm run schema` from src/api/graphql/schema. Make changes there.';

writeFileSync(new URL('../schema.graphql', import.meta.url), `${HEADER}\n\n${printSchema(schemaWith({}))}\n`);
