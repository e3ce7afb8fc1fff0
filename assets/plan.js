// The Plan page: its address, its sliders and its tables.
(() => {
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const triggers = () => window.dash_clientside.callback_context.triggered.map((t) => t.prop_id);
  const SLIDE_EVERY_MS = 180;
  // Changes closer together than this, as in one drag of a slider, are one step for Back.
  const ONE_STEP_MS = 600;

  let pending = [];
  let serial = 0;
  let inPlaceUpTo = 0;
  let remembered = { at: 0, done: 0 };
  let undrawn = null;
  let shownSheet = null;
  const slides = {};

  function act(action, { inPlace = false } = {}) {
    pending = [...pending, { ...action, serial: ++serial }];
    if (inPlace) inPlaceUpTo = serial;
    else window.cranplan.dismissError();
    setProps("plan-actions", { data: pending });
  }

  function useDataSheet() {
    const fields = [...document.querySelectorAll("#data-sheet input")];
    act({ do: "radio", key: fields.map(({ id, value }) => `${id.replace("sheet-", "")}=${value}`).join("; ") });
  }

  document.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.matches("#data-sheet input")) useDataSheet();
  });

  document.addEventListener("click", (event) => {
    if (event.target.id === "sheet-apply") useDataSheet();
    const source = event.target.closest("[data-action]");
    if (source) act(JSON.parse(source.dataset.action));
    // A button that opens another scenario is about to go, and would take the focus with it.
    if (source?.dataset.action.includes('"open"')) {
      document.getElementById("headline").focus({ preventScroll: true });
    }
    if (event.target.closest(".picks")) document.querySelector(".overview").scrollIntoView({ block: "nearest" });
  });

  document.addEventListener("change", (event) => {
    const { id, value } = event.target;
    if (id === "preset" || id === "radio") act({ do: id, key: value });
  });

  window.cranplan = { ...window.cranplan, act };
  window.dash_clientside = window.dash_clientside ?? {};
  window.dash_clientside.plan = {
    remember(state) {
      pending = state.opening ? [] : pending.filter((action) => action.serial > state.done);
      if (state.opening) shownSheet = null;
      sessionStorage.setItem("plan", state.query);
      const acted = state.done > remembered.done;
      const arrived = state.opening || (acted && state.done <= inPlaceUpTo);
      if (state.query !== location.search.slice(1)) {
        const address = location.pathname + (state.query ? `?${state.query}` : "");
        const sameStep = !acted && Date.now() - remembered.at < ONE_STEP_MS;
        history[arrived || sameStep ? "replaceState" : "pushState"](null, "", address);
      }
      // The sidebar's steps are shown only for a network of the user's own.
      const isOwn = /=@|busy_load|traffic_mbps/.test(state.query);
      const data = isOwn || document.querySelector("#sidebar[data-guided]") ? state.query : "";
      if (!state.opening && data !== remembered.data) setProps("plan-data", { data });
      remembered = { data, done: state.done, at: arrived || acted ? 0 : Date.now() };
      return state.query;
    },

    // Touches only what differs, since each change is a render.
    updateForm({ values, faults, unused, choices, styles, sheet }) {
      for (const row of document.querySelectorAll(".field")) {
        const name = row.id.replace("row-", "");
        const fault = faults[name] ?? null;
        if (name in values) setProps(`field-${name}`, { value: values[name] });
        if (row.hidden !== unused.includes(name)) setProps(row.id, { hidden: !row.hidden });
        if (row.className !== styles[name]) setProps(row.id, { className: styles[name] });
        if (row.querySelector(".fault").textContent !== (fault ?? "")) {
          setProps(`fault-${name}`, { children: fault });
        }
      }
      // Only a change of radio rewrites the data sheet, in which somebody may be typing.
      if (JSON.stringify(sheet) !== shownSheet) {
        shownSheet = JSON.stringify(sheet);
        for (const [name, value] of Object.entries(sheet)) setProps(`sheet-${name}`, { value });
      }
      for (const [id, [value, text]] of Object.entries(choices)) {
        if (document.getElementById(id).value !== value) setProps(id, { value });
        if (document.getElementById(`${id}-help`).textContent !== text) {
          setProps(`${id}-help`, { children: text });
        }
      }
    },

    // Waits until the present frame has been painted, and then draws only the newest.
    draw(drawing) {
      undrawn = drawing;
      requestAnimationFrame(() => setTimeout(() => {
        if (undrawn !== drawing || !document.getElementById("plan")) return;
        setProps("map", { figure: drawing.map });
        for (const [kind, rowData] of Object.entries(drawing.rows)) setProps(`${kind}-grid`, { rowData });
      }));
    },

    slide(position, value, { field, stops }) {
      const slide = (slides[field] ??= {});
      if (triggers().some((trigger) => trigger.startsWith("slider-"))) {
        slide.value = stops[Number(position)];
        slide.timer ??= setTimeout(() => {
          setProps(field, { value: String(slide.value) });
          slide.timer = undefined;
        }, SLIDE_EVERY_MS);
        return window.dash_clientside.no_update;
      }
      const number = window.cranplan.typedNumber(value);
      if (Number.isNaN(number) || slide.timer) return window.dash_clientside.no_update;
      const distances = stops.map((stop) => Math.abs(stop - number));
      return distances.indexOf(Math.min(...distances));
    },

    act(action) {
      if (action) act(action);
    },

    actInPlace(action) {
      if (action) act(action, { inPlace: true });
    },

    // The query if it has a drive test, and the empty one when the last has gone.
    withDriveTest({ query }, before) {
      const now = query.includes("drive_test=") ? query : "";
      return now === (before ?? "") ? window.dash_clientside.no_update : now;
    },

    editCells(changes, grid) {
      for (const { data, colId, value, oldValue } of changes ?? []) {
        if (String(value) === String(oldValue)) continue;
        const kind = grid.split("-")[0];
        act({ do: "change", kind, number: data.number, values: { [colId]: value ?? null } });
      }
    },

    removeRows(_clicks, rows, grid) {
      if (!rows?.length) return window.cranplan.notify("Select the rows to remove first.");
      act({ do: "remove", kind: grid.split("-")[0], numbers: rows.map((row) => row.number) });
    },
  };
})();
