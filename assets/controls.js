// Number fields that step, and the roles and names that Dash's components cannot be given.
(() => {
  const ATTRIBUTES = [
    ["input.number", "role", "spinbutton"],
    [".uploader input", "aria-label", "Choose a file"],
    [".nav-tabs > .nav-item", "role", "presentation"],
    [".modal[role=dialog]", "aria-label", "Dialog"],
  ];
  const typedNumber = (text) => (String(text ?? "").trim() ? Number(String(text).replace(",", ".")) : NaN);
  let due = false;

  function describe() {
    due = false;
    for (const [selector, name, value] of ATTRIBUTES) {
      for (const each of document.querySelectorAll(`${selector}:not([${name}])`)) {
        each.setAttribute(name, value);
      }
    }
    // dbc.Tabs points each tab at a panel that does not exist.
    for (const tab of document.querySelectorAll("[role=tab][aria-controls$=null]")) {
      tab.removeAttribute("aria-controls");
    }
  }

  new MutationObserver(() => {
    if (!due) requestAnimationFrame(describe);
    due = true;
  }).observe(document.documentElement, { childList: true, subtree: true });

  document.addEventListener("keydown", ({ key, target }) => {
    const direction = { ArrowUp: 1, ArrowDown: -1 }[key];
    if (!direction || !target.matches("input.number")) return;
    const decimals = target.value.split(/[.,]/)[1]?.length ?? 0;
    const stepped = typedNumber(target.value) + direction * 10 ** -decimals;
    if (Number.isNaN(stepped)) return;
    window.cranplan.setProps(target.id, { value: stepped.toFixed(decimals) });
  });

  window.cranplan = { ...window.cranplan, typedNumber };
})();
