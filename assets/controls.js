// What Dash's controls lack: roles and names, numbers that step, and clicks that wait for typing.
(() => {
  const ATTRIBUTES = [
    ["input.number", "role", "spinbutton"],
    [".uploader input", "aria-label", "Choose a file"],
    [".nav-tabs > .nav-item", "role", "presentation"],
    [".modal[role=dialog]", "aria-label", "Dialog"],
  ];
  const typedNumber = (text) => (String(text ?? "").trim() ? Number(String(text).replace(",", ".")) : NaN);
  const LOOK_EVERY_MS = 50;
  const LONGEST_HOLD_MS = 5000;
  let due = false;
  let lastTyped = null;
  let held = null;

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
    typeInto(target, stepped.toFixed(decimals));
  });

  // As if by hand. React hears of a value only if it goes past the element's own setter.
  function typeInto(field, text) {
    Reflect.set(HTMLInputElement.prototype, "value", text, field);
    field.dispatchEvent(new Event("input", { bubbles: true }));
  }

  document.addEventListener("input", ({ target }) => {
    if (target.matches("input.form-control[id]")) lastTyped = target;
  });

  function isUnsettled() {
    const { pendingAfter, sendTyped, isAwaited } = window.cranplan;
    sendTyped();
    if (pendingAfter(0).length) return true;
    const props = lastTyped?.isConnected && window.dash_component_api.getLayout(lastTyped.id)?.props;
    return Boolean(props?.debounce) && (isAwaited(`${lastTyped.id}.value`) || String(props.value ?? "") !== lastTyped.value);
  }

  // A field reports its value only after a pause, so a quick click would act on the value before.
  addEventListener("click", async (event) => {
    const control = event.target.closest("button, a[data-page]");
    if (!control || !event.isTrusted || event.ctrlKey || event.metaKey || event.shiftKey) return;
    if (!isUnsettled() && control !== held) return;
    event.preventDefault();
    event.stopPropagation();
    if (control === held) return;
    held = control;
    // Quiet twice in a row, since Dash takes a moment between a value and its request.
    const deadline = Date.now() + LONGEST_HOLD_MS;
    for (let quiet = 0; quiet < 2 && Date.now() < deadline; quiet = isUnsettled() ? 0 : quiet + 1) {
      await window.cranplan.sleep(LOOK_EVERY_MS);
    }
    held = null;
    control.click();
  }, true);

  window.cranplan = { ...window.cranplan, typedNumber, typeInto };
})();
