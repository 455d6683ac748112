import type { ComponentChildren } from 'preact';

/** A card's answer in a few words, and then its reasons. */
export function Answer({ title, tone, children }: { title: string; tone?: string; children: ComponentChildren }) {
  return (
    <div class="answer">
      <strong class={tone && 'dot'} data-tone={tone}>
        {title}
      </strong>
      <p>{children}</p>
    </div>
  );
}
