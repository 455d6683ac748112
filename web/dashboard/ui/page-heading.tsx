import type { ComponentChildren } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { shortHex } from '../format.js';
import { OVERVIEW_LINK } from '../route.js';
import { Icon } from './icon.js';

const COPIED_MS = 2000;

function CopyLink() {
  const [outcome, setOutcome] = useState<string | null>(null);

  async function copy() {
    try {
      await navigator.clipboard.writeText(location.href);
      setOutcome('Copied');
    } catch {
      // Browsers offer the clipboard only over HTTPS and on localhost.
      setOutcome('Copy it from the address bar');
    }
    setTimeout(() => setOutcome(null), COPIED_MS);
  }

  return (
    <button type="button" onClick={copy} aria-live="polite">
      <Icon name="link" />
      {outcome ?? 'Copy link'}
    </button>
  );
}

/** Heads the page of one transaction or address. It takes the focus, so that the keyboard goes on from here. */
export function PageHeading({ noun, hex, children }: { noun: string; hex: string; children?: ComponentChildren }) {
  const heading = useRef<HTMLHeadingElement>(null);

  useEffect(() => {
    const before = document.title;
    document.title = `${noun} ${shortHex(hex)} · ${before}`;
    heading.current?.focus({ preventScroll: true });
    return () => {
      document.title = before;
    };
  }, [noun, hex]);

  return (
    <div class="page-heading">
      <a class="back" href={OVERVIEW_LINK}>
        <Icon name="back" />
        Overview
      </a>
      <div class="title">
        <h1 ref={heading} tabIndex={-1}>
          {noun}
        </h1>
        {children}
        <CopyLink />
      </div>
      <p class="hex">{hex}</p>
    </div>
  );
}
