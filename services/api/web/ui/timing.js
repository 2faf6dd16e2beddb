// Waiting.

/** How long after the last keystroke the page asks for answers, in milliseconds. */
export const TYPING_PAUSE = 200;

export function debounce(action, milliseconds) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, milliseconds);
  };
}

/** Settle like `promise`, or reject as soon as `signal` aborts. */
export function unlessAborted(promise, signal) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    signal?.addEventListener("abort", () => reject(signal.reason), { once: true });
    promise.then(resolve, reject);
  });
}

export const sleep = (seconds, signal) =>
  unlessAborted(new Promise((wake) => setTimeout(wake, 1000 * seconds)), signal);
