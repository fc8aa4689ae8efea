// The newest messages that were malformed or oversized.

import { h } from "./dom.js";
import { age, crumbs, empty, panel } from "./parts.js";
import { count } from "./words.js";

export const setAside = {
  address: () => "set-aside",
  title: () => "Set aside",
  render: (data, page) => [
    crumbs(),
    h("div.heading", h("h1", `${count(data.collector.set_aside, "message")} set aside`)),
    panel(
      "set-aside",
      "The newest",
      null,
      data.items.length ? data.items.map((item) => row(item, page)) : empty("None."),
    ),
  ],
};

function row(item, page) {
  const body = h(
    "div.row-body",
    h("strong", item.reason),
    h("p", `${item.topic} · ${count(item.size, "byte")}`),
    h("pre", item.head),
  );
  return h("div.row", body, age(item.received, page.now));
}
