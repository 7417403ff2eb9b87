// Builds elements. Children that are strings become text, so users' text is never markup.

export function el(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  if (classes.length) node.className = classes.join(" ");
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(key, value === true ? "" : value);
  }
  return fill(node, ...children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

// As `fill`, for content with no handlers. What has not changed is left in place, so that a click
// under way still lands, and the keyboard stays on the link that it was on.
export function refill(node, ...children) {
  const href = node.contains(document.activeElement) && document.activeElement.href;
  patch(node, fill(node.cloneNode(), ...children));
  if (href) [...node.querySelectorAll("a")].find((link) => link.href === href)?.focus({ preventScroll: true });
}

function patch(node, fresh) {
  const [olds, news] = [[...node.childNodes], [...fresh.childNodes]];
  if (olds.length !== news.length) return node.replaceChildren(...news);
  olds.forEach((old, index) =>
    old.cloneNode().isEqualNode(news[index].cloneNode()) ? patch(old, news[index]) : old.replaceWith(news[index]));
}

export const problemBox = () => el("p.problem", { role: "alert" });

// A handler that runs once at a time, and shows its failure in `problem`.
export function attempt(problem, action) {
  let busy = false;
  return async (event) => {
    event?.preventDefault();
    if (busy) return;
    const control = event?.submitter ?? event?.currentTarget;
    busy = true;
    control?.setAttribute("aria-disabled", "true");
    problem.textContent = "";
    try {
      await action(event);
    } catch (error) {
      problem.textContent = error.message;
      problem.scrollIntoView({ block: "nearest" });
    } finally {
      busy = false;
      control?.removeAttribute("aria-disabled");
    }
  };
}

export const button = (text, onclick, style = "") => el(`button${style}`, { type: "button", onclick }, text);

// A heading may end in the classes of its column, as in "Seconds.number".
export function table(headings, rows) {
  const columns = headings.map((heading) => heading.split("."));
  const cell = (tag, index, ...content) => el([tag, ...columns[index].slice(1)].join("."), ...content);
  return el("div.scroll", {}, el("table.list", {},
    el("thead", {}, el("tr", {}, columns.map(([name], index) => cell("th", index, { scope: "col" }, name)))),
    el("tbody", {}, rows.map((row) => el("tr", {}, row.map((item, index) => cell("td", index, {}, item))))),
  ));
}

export function warningList(warnings) {
  return warnings.length > 0 &&
    el("div.warnings", {}, el("ul", {}, warnings.map((warning) => el("li", {}, warning))));
}
