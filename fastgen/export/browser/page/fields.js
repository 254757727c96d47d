// Text fields for whole numbers. A browser's own number field would read "1,5" as 15.

export class WholeField {
  /** @type {number[]} */
  #values;

  /**
   * @param {HTMLInputElement} input which holds as many numbers as it does at first
   * @param {number} least
   * @param {number} most
   * @param {() => void} onChange
   */
  constructor(input, least, most, onChange) {
    this.input = input;
    this.least = least;
    this.most = most;
    this.#values = input.defaultValue.split(",").map(Number);
    const wanted = this.#values.length > 1 ? "two whole numbers, x and y," : "a whole number";
    input.oninput = () => {
      const values = this.parse(input.value);
      input.setCustomValidity(values ? "" : `Enter ${wanted} from ${least} to ${most}.`);
      if (!values) return;
      this.#values = values;
      onChange();
    };
    input.onkeydown = ({ key }) => void (key === "Enter" && input.reportValidity());
    input.onblur = () => this.show();
  }

  /** The last that were valid, which the picture shows. */
  get values() {
    return this.#values;
  }

  /**
   * Replaces whatever was typed.
   * @param {number[]} values
   */
  show(values = this.#values) {
    this.#values = values;
    this.input.value = values.join(", ");
    this.input.setCustomValidity("");
  }

  /** @param {string | null} text */
  parse(text) {
    const words = text?.trim().split(/\s*[,\s]\s*/) ?? [];
    const values = words.map((word) => (/^-?\d+$/.test(word) ? Number(word) : NaN));
    const inRange = values.every((value) => this.least <= value && value <= this.most);
    return inRange && values.length === this.#values.length ? values : null;
  }
}
