// Holds a click back until what was just typed has been taken up.
//
// A field reports its value only after a pause, so a quick click would act on the value before.
(() => {
  const LOOK_EVERY_MS = 50;
  const LONGEST_WAIT_MS = 5000;
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const innerFetch = window.fetch;
  let field = null;
  let requests = 0;
  let held = null;

  function isUnsettled() {
    const props = field?.isConnected && window.dash_component_api.getLayout(field.id)?.props;
    return Boolean(props?.debounce) && (requests > 0 || String(props.value ?? "") !== field.value);
  }

  // Quiet twice in a row, since Dash takes a moment between a value and its request.
  async function settled() {
    const deadline = Date.now() + LONGEST_WAIT_MS;
    for (let quiet = 0; quiet < 2 && Date.now() < deadline; quiet = isUnsettled() ? 0 : quiet + 1) {
      await sleep(LOOK_EVERY_MS);
    }
  }

  window.fetch = async (address, options) => {
    const isOfField = field && typeof options?.body === "string" && options.body.includes(`"${field.id}.value"`);
    if (!isOfField) return innerFetch(address, options);
    requests += 1;
    return innerFetch(address, options).finally(() => (requests -= 1));
  };

  document.addEventListener("input", ({ target }) => {
    if (target.matches("input.form-control[id]")) field = target;
  });

  addEventListener("click", async (event) => {
    const control = event.target.closest("button, a[data-page]");
    if (!control || !event.isTrusted || event.ctrlKey || event.metaKey || event.shiftKey) return;
    if (!isUnsettled() && control !== held) return;
    event.preventDefault();
    event.stopPropagation();
    if (control === held) return;
    held = control;
    await settled();
    held = null;
    control.click();
  }, true);
})();
