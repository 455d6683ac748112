import { useLayoutEffect, useState } from 'preact/hooks';
import { stored } from '../../shared/stored.js';
import { Icon } from '../ui/icon.js';

/** GraphiQL's own key, so that one choice holds for the dashboard and the playground. */
const savedTheme = stored('localStorage', 'graphiql:theme');
const PREFERS_DARK = '(prefers-color-scheme: dark)';

function currentTheme(): 'light' | 'dark' {
  const chosen = savedTheme.read();
  if (chosen === 'light' || chosen === 'dark') return chosen;
  return matchMedia(PREFERS_DARK).matches ? 'dark' : 'light';
}

/** Follows the system's theme until the reader picks one. */
export function ThemeSwitch() {
  const [theme, setTheme] = useState(currentTheme);

  useLayoutEffect(() => {
    const system = matchMedia(PREFERS_DARK);
    const follow = () => setTheme(currentTheme());
    system.addEventListener('change', follow);
    return () => system.removeEventListener('change', follow);
  }, []);

  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
  }, [theme]);

  const other = theme === 'dark' ? 'light' : 'dark';
  function pick() {
    savedTheme.write(other);
    setTheme(other);
  }

  return (
    <button type="button" class="plain" aria-label={`Switch to the ${other} theme`} onClick={pick}>
      <Icon name={other === 'dark' ? 'moon' : 'sun'} />
    </button>
  );
}
