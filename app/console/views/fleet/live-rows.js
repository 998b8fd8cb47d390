import { el, fill } from "../../dom.js";

/** Shows `entries` in `list`, reusing the link of each `key` so that it keeps the focus. */
export function keepRows(list, entries) {
  const focused = list.contains(document.activeElement) && document.activeElement;
  const known = new Map([...list.children].map((item) => [item.dataset.key, item]));
  const items = entries.map(({ key, href, content }) => {
    const item = known.get(key) ?? el("li", { "data-key": key }, el("a.row", { href }));
    fill(item.firstChild, content);
    return item;
  });
  if (items.length === known.size && items.every((item, at) => item === list.children[at])) return;
  fill(list, items);
  if (focused) focused.focus({ preventScroll: true });
}
