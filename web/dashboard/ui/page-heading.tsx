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

interface PageHeadingProps {
  noun: string;
  /** The hash or the address that the page is about. */
  hex?: string;
  note?: string;
  controls?: ComponentChildren;
  children?: ComponentChildren;
}

/** Heads each page but the overview. It takes the focus, so that the keyboard goes on from here. */
export function PageHeading({ noun, hex, note, controls, children }: PageHeadingProps) {
  const heading = useRef<HTMLHeadingElement>(null);
  const tools = useRef<HTMLDivElement>(null);

  useEffect(() => {
    const before = document.title;
    document.title = `${hex ? `${noun} ${shortHex(hex)}` : noun} · ${before}`;
    // From one of its own controls, such as the link to the next block, the keyboard may want to go again.
    if (!tools.current?.contains(document.activeElement)) heading.current?.focus({ preventScroll: true });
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
        <div class="tools" ref={tools}>
          {controls}
          <CopyLink />
        </div>
      </div>
      {hex && <p class="hex">{hex}</p>}
      {note && <p>{note}</p>}
    </div>
  );
}
