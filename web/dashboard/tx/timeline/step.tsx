import type { ComponentChildren } from 'preact';
import { Moment } from '../../ui/moment.js';

interface StepProps {
  title: ComponentChildren;
  tone: string;
  /** When it happened, where the API says. */
  at?: string | null;
  /** It has not happened yet. */
  ahead?: boolean;
  children?: ComponentChildren;
}

export function Step({ title, tone, at, ahead = false, children }: StepProps) {
  return (
    <li class={ahead ? 'step ahead' : 'step'} data-tone={tone}>
      <div class="step-title">
        <h3>{title}</h3>
        {at && (
          <span class="note">
            <Moment at={at} />
          </span>
        )}
      </div>
      {children}
    </li>
  );
}
