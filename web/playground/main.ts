import 'graphiql/style.css';
import '../shared/fonts.css';
import './playground.css';
import { setNonce } from 'get-nonce';
import { GraphiQL } from 'graphiql';
import { createElement } from 'react';
import { createRoot } from 'react-dom/client';
import { savedToken } from '../shared/token.js';
import { createFetcher } from './fetcher.js';
import { STARTERS } from './starters.js';
import { storageWithoutHeaders } from './storage.js';

// GraphiQL's dialogs add a style element, which the content security policy admits only with the page's nonce.
setNonce(document.querySelector<HTMLElement>('[nonce]')?.nonce ?? '');

const playground = createElement(
  GraphiQL,
  {
    fetcher: createFetcher(new URL('graphql', location.href), savedToken.read()),
    defaultTabs: STARTERS.map((query) => ({ query })),
    shouldPersistHeaders: false,
    storage: storageWithoutHeaders,
  },
  createElement(GraphiQL.Logo, null, createElement('a', { href: '../', className: 'back' }, 'Dashboard')),
);

createRoot(document.body.appendChild(document.createElement('main'))).render(playground);
