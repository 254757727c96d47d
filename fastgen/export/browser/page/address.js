// The page's state, kept after the # of its address, for reloads, links and the Back button.

// Safari allows a hundred changes in thirty seconds.
const DELAY_MS = 350;

export class Address {
  #timer = 0;

  /**
   * @param {() => Record<string, string> | null} current null while a model is loading
   * @param {(state: URLSearchParams) => void} restore
   */
  constructor(current, restore) {
    this.current = current;
    this.restore = () => {
      clearTimeout(this.#timer);
      restore(new URLSearchParams(location.hash.slice(1)));
    };
    addEventListener("popstate", this.restore);
  }

  /** Call it after any change. */
  update() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#write("replaceState"), DELAY_MS);
  }

  /**
   * Makes a change that Back undoes.
   * @param {() => void} change
   */
  step(change) {
    this.#write("replaceState");
    change();
    this.#write("pushState");
  }

  /** @param {"replaceState" | "pushState"} how */
  #write(how) {
    const state = this.current();
    if (!state) return;
    try {
      history[how](
        null,
        "",
        `#${new URLSearchParams(Object.entries(state).filter(([, value]) => value))}`.replaceAll(
          "%2C",
          ",",
        ),
      );
    } catch {
      // A sandboxed frame, such as a notebook's, has no address of its own.
    }
  }
}
