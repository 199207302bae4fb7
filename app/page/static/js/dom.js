// Builds elements. Strings only ever become text nodes, which is what keeps users' names from becoming markup.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function build(node, classes, content) {
  if (classes.length) node.classList.add(...classes);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(content));
  return node;
}

/** `h("a.button", {href}, "Open")`. The attributes are optional, and children that are false or null are left out. */
export function h(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag), classes, content);
}

export function svg(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, content);
}

export function fill(node, ...children) {
  node.replaceChildren(...present(children));
}

let ids = 0;
export const uniqueId = () => `id-${++ids}`;
