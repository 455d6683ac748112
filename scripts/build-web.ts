import { cp, mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build, type Metafile, type Plugin } from 'esbuild';

// Bundles web/ into dist/web, where src/api/pages.ts serves it from.

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const OUT = join(ROOT, 'dist/web');
const ASSETS = join(OUT, 'assets');
const NOTICES = 'third-party-licenses.txt';

/** Packages that ship no licence file, and one with the same authors and licence that does. */
const LICENSED_LIKE: Record<string, string> = {
  '@graphiql/plugin-doc-explorer': 'graphiql',
  '@graphiql/plugin-history': 'graphiql',
  'react-compiler-runtime': 'react',
  'toggle-selection': 'copy-to-clipboard',
};

/** GraphiQL's style sheet embeds 370 KB of fonts. The playground uses the dashboard's instead. */
const withoutEmbeddedFonts: Plugin = {
  name: 'without-embedded-fonts',
  setup(bundler) {
    bundler.onLoad({ filter: /graphiql[\\/]dist[\\/]style\.css$/ }, async ({ path }) => ({
      contents: (await readFile(path, 'utf8')).replace(/@font-face\s*{[^}]*}/g, ''),
      loader: 'css',
    }));
  },
};

/** The folders of the packages that put at least a byte into a bundle. */
function bundledPackages({ outputs }: Metafile): string[] {
  const folders = Object.values(outputs)
    .flatMap((output) => Object.entries(output.inputs))
    .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
    .flatMap(([path]) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []);
  return [...new Set(folders)].sort().map((folder) => join(ROOT, folder));
}

async function licenceTextsIn(folder: string): Promise<string[]> {
  const files = (await readdir(folder)).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  return Promise.all(files.map(async (file) => (await readFile(join(folder, file), 'utf8')).trim()));
}

async function noticeOf(folder: string): Promise<string> {
  const { name, version, license } = JSON.parse(await readFile(join(folder, 'package.json'), 'utf8'));
  const texts = await licenceTextsIn(folder);
  const sibling = LICENSED_LIKE[name];
  if (texts.length === 0 && sibling) {
    texts.push(`It ships no licence file. This is that of ${sibling}, by the same authors.`);
    texts.push(...(await licenceTextsIn(join(ROOT, 'node_modules', sibling))));
  }
  return [`${name} ${version} (${license})`, ...texts].join('\n\n');
}

// Each page is one script and one style sheet under fixed names. Behind a load balancer a page and its assets may come
// from different nodes, and during an upgrade one node would not know another's hashed names.
const { outputFiles, metafile } = await build({
  absWorkingDir: ROOT,
  entryPoints: { dashboard: 'web/dashboard/main.tsx', playground: 'web/playground/main.ts' },
  tsconfig: 'web/tsconfig.json',
  outdir: ASSETS,
  assetNames: '[name]',
  loader: { '.woff2': 'file' },
  // The client library imports it only on Node.
  external: ['ws'],
  bundle: true,
  format: 'esm',
  target: ['es2022', 'chrome111', 'firefox120', 'safari17.5'],
  minify: true,
  banner: { js: `/*! Third-party licences: ${NOTICES} */` },
  plugins: [withoutEmbeddedFonts],
  metafile: true,
  write: false,
});

await rm(OUT, { recursive: true, force: true });
await mkdir(ASSETS, { recursive: true });
await cp(join(ROOT, 'web/public'), OUT, { recursive: true });
for (const { path, contents } of outputFiles) {
  await writeFile(path, contents);
  if (/\.(js|css)$/.test(path)) await writeFile(`${path}.gz`, gzipSync(contents));
}
const notices = await Promise.all(bundledPackages(metafile).map(noticeOf));
await writeFile(join(ASSETS, NOTICES), `${notices.join(`\n\n${'-'.repeat(80)}\n\n`)}\n`);
