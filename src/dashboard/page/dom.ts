/// <reference lib="dom" />
/// <reference lib="dom.iterable" />

/** A string is always text, never markup. */
export type Child = Node | string | false | null | undefined | readonly Child[];
type Attributes = Readonly<Record<string, string | number | false | undefined>>;

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes | string,
  ...children: Child[]
) {
  return filled(document.createElement(tag), attributes, children);
}

/** Bars and rings are SVG, since the page's policy allows no style attribute. */
export function svg(tag: string, attributes: Attributes | string, ...children: Child[]): SVGElement {
  return filled(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/** Makes the parent's content equal to `children`, and keeps the nodes that it can, with their focus and selection. */
export function patch(parent: Element, ...children: Child[]): void {
  const wanted = nodesOf(children);
  const present = [...parent.childNodes];
  wanted.forEach((node, index) => {
    const old = present[index];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (old instanceof Element && node instanceof Element) morph(old, node);
    else if (old.nodeValue !== node.nodeValue) old.nodeValue = node.nodeValue;
  });
  for (const old of present.slice(wanted.length)) old.remove();
}

function morph(old: Element, next: Element): void {
  // Whether a <details> is open is the reader's choice.
  for (const name of old.getAttributeNames())
    if (!next.hasAttribute(name) && name !== 'open') old.removeAttribute(name);
  for (const { name, value } of next.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  patch(old, [...next.childNodes]);
}

/** A string in place of the attributes is the class. */
function filled<Kind extends Element>(element: Kind, attributes: Attributes | string, children: Child[]): Kind {
  const given = typeof attributes === 'string' ? { class: attributes || undefined } : attributes;
  for (const [name, value] of Object.entries(given)) {
    if (value !== undefined && value !== false) element.setAttribute(name, String(value));
  }
  element.append(...nodesOf(children));
  return element;
}

function nodesOf(child: Child): Node[] {
  if (!child) return [];
  if (typeof child === 'string') return [document.createTextNode(child)];
  return child instanceof Node ? [child] : child.flatMap(nodesOf);
}
