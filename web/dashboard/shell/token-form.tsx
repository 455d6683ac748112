import { useEffect, useRef, useState } from 'preact/hooks';

export function TokenForm({ refused, onSubmit }: { refused: boolean; onSubmit: (token: string) => void }) {
  const [token, setToken] = useState('');
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => input.current?.focus(), []);

  function submit(event: Event) {
    event.preventDefault();
    onSubmit(token.trim());
  }

  return (
    <form class="card token-form" onSubmit={submit}>
      <h1>This node needs a token</h1>
      <p class="muted">
        Enter the value of its <code>ApiToken</code> setting. It is kept until you close this tab.
      </p>
      <input
        ref={input}
        type="password"
        aria-label="API token"
        autocomplete="current-password"
        required
        pattern="[ -~]+"
        title="A token has only printable ASCII characters."
        value={token}
        onInput={(event) => setToken(event.currentTarget.value)}
      />
      {refused && <p role="alert">The node refused that token.</p>}
      <button type="submit" class="primary">
        Unlock
      </button>
    </form>
  );
}
