const LONGEST_TURN_MS = 25;

let turnStarted = Date.now();

/** For browsers, where a timer would wait 4 ms, and a whole second in a hidden tab. */
function afterMessage(action: () => void): void {
  const { port1, port2 } = new MessageChannel();
  port1.addEventListener('message', () => {
    port1.close();
    action();
  });
  port1.start();
  port2.postMessage(undefined);
}

/** Files are read with synchronous calls, which is much faster; this lets timers and signal handlers run between them. */
export function pauseIfDue(): Promise<void> | undefined {
  if (Math.abs(Date.now() - turnStarted) < LONGEST_TURN_MS) return undefined;
  return new Promise((resolve) =>
    (globalThis.setImmediate ?? afterMessage)(() => {
      turnStarted = Date.now();
      resolve();
    }),
  );
}
