import '../shared/fonts.css';
import './theme.css';
import './ui/ui.css';
import './shell/shell.css';
import { render } from 'preact';
import { App } from './app.js';

render(<App />, document.body);
