import { useEffect, useRef, useState } from 'preact/hooks';
import { linkFor } from '../route.js';
import { Icon } from '../ui/icon.js';

export function Search() {
  const input = useRef<HTMLInputElement>(null);
  const [text, setText] = useState('');
  const [refused, setRefused] = useState(false);

  useEffect(() => {
    function focusOnSlash(event: KeyboardEvent) {
      if (event.key !== '/' || event.ctrlKey || event.metaKey || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      input.current?.focus();
    }
    addEventListener('keydown', focusOnSlash);
    return () => removeEventListener('keydown', focusOnSlash);
  }, []);

  function submit(event: Event) {
    event.preventDefault();
    const link = linkFor(text);
    setRefused(link === null);
    if (link === null) return;
    setText('');
    location.hash = link;
  }

  return (
    <search>
      <form onSubmit={submit}>
        <Icon name="search" />
        <input
          ref={input}
          type="search"
          aria-label="Transaction hash, address or block number"
          aria-invalid={refused}
          aria-keyshortcuts="/"
          placeholder="Transaction, address or block"
          autocomplete="off"
          spellcheck={false}
          value={text}
          onBlur={() => setRefused(false)}
          onInput={(event) => {
            setText(event.currentTarget.value);
            setRefused(false);
          }}
        />
        <kbd class="wide">/</kbd>
        {refused && (
          <p role="alert">Enter a transaction hash (64 hex digits), an address (40 hex digits) or a block number.</p>
        )}
      </form>
    </search>
  );
}
