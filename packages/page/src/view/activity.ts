import { button, byId, element } from './dom.js';

/** The progress bar of a job, with a button to stop it. */
export class Activity {
  private readonly bar = element('progress', '');
  private stopJob: (() => void) | undefined;
  private opener: Element | null = null;

  constructor(private readonly place: HTMLElement) {}

  /** Stops the job before it, if that still runs. */
  begin(words: string, stopJob: () => void, onStopped?: () => void): void {
    this.end();
    this.stopJob = stopJob;
    this.opener = document.activeElement;
    this.bar.removeAttribute('value');
    this.bar.setAttribute('aria-label', words);
    const stop = button('', 'Stop', () => {
      this.end();
      onStopped?.();
    });
    this.place.replaceChildren(element('span', '', words), this.bar, stop);
  }

  show(fraction: number): void {
    this.bar.value = fraction;
  }

  end(): void {
    this.stopJob?.();
    this.stopJob = undefined;
    if (this.place.contains(document.activeElement))
      (this.opener instanceof HTMLButtonElement && this.opener.isConnected ? this.opener : byId('choose')).focus();
    this.place.replaceChildren();
  }
}
