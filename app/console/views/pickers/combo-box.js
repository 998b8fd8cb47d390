// A text box with a list of matches, which the server searches for.

import { el } from "../../dom.js";
import { load, settle } from "../../states.js";

const TYPING_MS = 150;
let made = 0;

/** A subclass gives `find(text)`, `describe(item)`, `typed(text)` and `take(item)`. */
export class ComboBox {
  #id = `combo-${++made}`;
  #items = [];
  #active = 0;
  #timer;
  #list = el("ul.options", {
    id: `${this.#id}-options`,
    role: "listbox",
    "aria-label": "Matches",
    tabindex: -1,
    hidden: true,
    onmousedown: (event) => event.preventDefault(),
  });
  input = el("input", {
    id: this.#id,
    role: "combobox",
    required: true,
    autocomplete: "off",
    maxlength: 200,
    "aria-autocomplete": "list",
    "aria-controls": `${this.#id}-options`,
    "aria-expanded": "false",
    onfocus: () => this.input.select(),
    oninput: () => this.#typed(),
    onkeydown: (event) => this.#pressed(event),
    onblur: () => this.close(),
  });

  constructor(label, placeholder) {
    this.input.placeholder = placeholder;
    const caption = el("label", { for: this.#id }, label);
    this.element = el("div.field.picker", {}, caption, this.input, this.#list);
  }

  get isOpen() {
    return !this.#list.hidden;
  }

  /** `typed` says whether the text is something to search for. */
  #typed() {
    this.#items = [];
    if (!this.typed(this.input.value)) return this.close();
    settle(this.#list, [...this.#list.children]);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.search(), TYPING_MS);
  }

  async search() {
    this.#show(true);
    await load(
      this.#list,
      "Searching…",
      () => this.find(this.input.value),
      ({ items, next_cursor }) => {
        this.#items = items;
        const remark = next_cursor ? "Type more to narrow the list." : "Nothing has that name.";
        return [
          items.map((item, at) => this.#option(item, at)),
          (Boolean(next_cursor) || !items.length) && el("li.hint", {}, remark),
        ];
      },
    );
    this.#activate(0);
  }

  #option(item, at) {
    const [name, remark] = this.describe(item);
    const attributes = {
      id: `${this.#id}-${at}`,
      role: "option",
      onclick: () => this.choose(item),
    };
    return el("li", attributes, name, el("small", {}, remark));
  }

  #pressed(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const item = this.#items[this.#active];
    if (step && this.isOpen) this.#activate(this.#active + step);
    else if (step) this.search();
    else if (event.key === "Enter" && this.isOpen && item) this.choose(item);
    else if (event.key === "Escape" && this.isOpen) this.close();
    else return;
    event.preventDefault();
  }

  #activate(at) {
    const options = [...this.#list.querySelectorAll("[role=option]")];
    if (!options.length) return;
    this.#active = (at + options.length) % options.length;
    options.forEach((option, n) => option.setAttribute("aria-selected", n === this.#active));
    this.input.setAttribute("aria-activedescendant", options[this.#active].id);
    options[this.#active].scrollIntoView({ block: "nearest" });
  }

  choose(item) {
    this.take(item);
    this.close();
    this.input.dispatchEvent(new Event("chosen", { bubbles: true }));
  }

  close() {
    clearTimeout(this.#timer);
    settle(this.#list);
    this.#show(false);
  }

  #show(open) {
    this.#list.hidden = !open;
    this.input.setAttribute("aria-expanded", open);
    this.input.removeAttribute("aria-activedescendant");
  }
}
