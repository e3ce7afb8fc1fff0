// The Plan page's form: sends what is typed or slid, and shows the scenario that comes back.
(() => {
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const PAUSE_MS = 100;
  // A field that may be unset changes the kind of plan, which is slow, so it waits for more keys.
  const LONG_PAUSE_MS = 500;
  const SLIDE_EVERY_MS = 180;
  const ONE_GESTURE_MS = 600;

  let gestures = 0;
  let last = null;
  let unsent = null;
  let timer;
  const slides = {};

  function sendTyped() {
    clearTimeout(timer);
    const action = unsent;
    unsent = null;
    if (action && document.getElementById("plan")) window.cranplan.act(action);
  }

  // However slowly it is typed or rubbed out, one number is one gesture. So is one drag.
  function goesOn(now) {
    if (last?.name !== now.name) return false;
    const grows = now.text.length > last.text.length && now.text.startsWith(last.text);
    const dragged = document.querySelector(".slider input:active");
    return grows || dragged || (now.deletes && last.deletes) || now.at - last.at < ONE_GESTURE_MS;
  }

  document.addEventListener("input", ({ target, inputType }) => {
    if (!target.matches(".field > [id^=field-]")) return;
    const name = target.id.replace("field-", "");
    const now = { name, text: target.value, at: Date.now(), deletes: inputType?.startsWith("delete") };
    if (!goesOn(now)) {
      sendTyped();
      gestures += 1;
    }
    [last, unsent] = [now, { do: "type", name, text: now.text, gesture: gestures }];
    clearTimeout(timer);
    timer = setTimeout(sendTyped, !inputType ? 0 : target.placeholder ? LONG_PAUSE_MS : PAUSE_MS);
  });

  function useDataSheet() {
    const fields = [...document.querySelectorAll("#data-sheet input")];
    const key = fields.map(({ id, value }) => `${id.replace("sheet-", "")}=${value}`).join("; ");
    window.cranplan.act({ do: "radio", key });
  }

  document.addEventListener("pointerdown", () => (last = null), true);
  document.addEventListener("keydown", ({ key, target }) => {
    if (key === "Enter" || key === "Tab") last = null;
    if (key === "Enter" && target.matches("#data-sheet input")) useDataSheet();
  });
  document.addEventListener("click", ({ target }) => target.id === "sheet-apply" && useDataSheet());

  window.cranplan = { ...window.cranplan, sendTyped };
  window.dash_clientside = window.dash_clientside ?? {};
  window.dash_clientside.form = {
    // Touches only what differs, since each change is a render.
    update({ values, texts, hidden, styles, carriers, refused, done }) {
      const { typedNumber, pendingAfter } = window.cranplan;
      if (!document.getElementById("plan")) return;
      document.getElementById("plan").toggleAttribute("data-refused", refused);
      const carrier = document.getElementById("field-cluster_carrier_mhz");
      const offered = [...carrier.options].filter(({ value }) => value).map(({ value, text }) => [value, text]);
      if (String(offered) !== String(carriers)) {
        setProps(carrier.id, { options: carriers.map(([value, label]) => ({ value, label })) });
      }
      const typedSince = [unsent, ...pendingAfter(done)].filter((action) => action?.do === "type");
      for (const [id, value] of Object.entries(values)) {
        const shown = document.getElementById(id).value;
        // "0." and "0,5" stay as they are, since more may be typed.
        const agrees = shown === value || typedNumber(shown) === typedNumber(value);
        if (!agrees && !typedSince.some(({ name }) => id === `field-${name}`)) setProps(id, { value });
      }
      for (const [id, text] of Object.entries(texts)) {
        if (document.getElementById(id).textContent !== text) setProps(id, { children: text });
      }
      for (const [name, className] of Object.entries(styles)) {
        const row = document.getElementById(`row-${name}`);
        if (row.hidden !== hidden.includes(name)) setProps(row.id, { hidden: !row.hidden });
        if (row.className !== className) setProps(row.id, { className });
      }
    },

    slide(position, value, { field, stops }) {
      const { callback_context: context, no_update: noUpdate } = window.dash_clientside;
      const slide = (slides[field] ??= {});
      if (context.triggered.some((trigger) => trigger.prop_id.startsWith("slider-"))) {
        slide.value = stops[Number(position)];
        slide.timer ??= setTimeout(() => {
          slide.timer = undefined;
          const input = document.getElementById(field);
          if (input) window.cranplan.typeInto(input, String(slide.value));
        }, SLIDE_EVERY_MS);
        return noUpdate;
      }
      const number = window.cranplan.typedNumber(value);
      if (Number.isNaN(number) || slide.timer) return noUpdate;
      const distances = stops.map((stop) => Math.abs(stop - number));
      return distances.indexOf(Math.min(...distances));
    },
  };
})();
