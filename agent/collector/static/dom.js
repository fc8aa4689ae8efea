// Building and updating elements. Strings only ever become text nodes, so nothing that a unit sends can be markup.

const HANDLERS = ["onclick", "oninput", "onpointermove", "onpointerdown", "onpointerleave"];

function build(namespace, spec, rest) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElementNS(namespace, tag);
  const { class: extra, ...attributes } = rest[0]?.constructor === Object ? rest.shift() : {};
  attributes.class = [...classes, extra].filter(Boolean).join(" ") || null;
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name)) element[name] = value;
    else if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  element.append(...rest.flat(Infinity).filter(Boolean));
  return element;
}

/** `h("a.card", {href}, child, ...)`. The attributes are optional, and falsy children are left out. */
export const h = (spec, ...rest) => build("http://www.w3.org/1999/xhtml", spec, rest);
export const svg = (spec, ...rest) => build("http://www.w3.org/2000/svg", spec, rest);
export const byId = (id) => document.getElementById(id);

/** Give `parent` these children, changing only what differs, so focus, selection and open panels survive. */
export function update(parent, ...children) {
  mergeChildren(parent, h("div", children));
}

function mergeChildren(parent, model) {
  const wanted = [...model.childNodes];
  wanted.forEach((node, index) => {
    const present = parent.childNodes[index];
    if (!present) parent.append(node);
    else if (present.nodeName !== node.nodeName) present.replaceWith(node);
    else if (node.nodeType === Node.ELEMENT_NODE) mergeElement(present, node);
    else if (present.data !== node.data) present.data = node.data;
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function mergeElement(element, model) {
  for (const name of element.getAttributeNames()) {
    if (name !== "open" && !model.hasAttribute(name)) element.removeAttribute(name);
  }
  for (const { name, value } of model.attributes) {
    if (element.getAttribute(name) !== value) element.setAttribute(name, value);
  }
  for (const name of HANDLERS) element[name] = model[name];
  mergeChildren(element, model);
}
