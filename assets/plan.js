// The Plan page: its actions, its address and its tables.
(() => {
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);

  let pending = [];
  let serial = 0;
  let inPlaceUpTo = 0;
  let shownUpTo = 0;
  let remembered = {};
  let undrawn = null;
  let typedInGrid = false;

  function act(action, { inPlace = false } = {}) {
    // What was typed before this click comes first.
    if (action.do !== "type") window.cranplan.sendTyped();
    pending = [...pending, { ...action, serial: ++serial }];
    if (inPlace) inPlaceUpTo = serial;
    else window.cranplan.dismissError();
    setProps("plan-actions", { data: pending });
    markIfBehind();
  }

  const markIfBehind = () => document.getElementById("plan")?.toggleAttribute("data-behind", shownUpTo < serial);
  const pendingAfter = (done) => (document.getElementById("plan") ? pending.filter((action) => action.serial > done) : []);
  const addressOf = (...parts) => `${location.pathname}?${parts.filter(Boolean).join("&")}`.replace(/\?$/, "");

  // A key that opens a cell's editor gives no input event.
  for (const type of ["keydown", "input"]) {
    document.addEventListener(type, ({ target, key }) => {
      if (!target.closest(".grid")) return;
      if (key === "Escape") typedInGrid = false;
      else if (type === "input" || /^\S$/.test(key)) typedInGrid = true;
    }, true);
  }

  document.addEventListener("click", (event) => {
    const source = event.target.closest("[data-action]");
    if (source) act(JSON.parse(source.dataset.action));
    // A button that opens another scenario is about to go, and would take the focus with it.
    if (source?.dataset.action.includes('"offer"')) {
      document.getElementById("headline").focus({ preventScroll: true });
    }
    if (event.target.closest(".picks")) document.querySelector(".overview").scrollIntoView({ block: "nearest" });
  });

  document.addEventListener("change", (event) => {
    const { id, value } = event.target;
    if (id === "preset" || id === "radio") act({ do: id, key: value });
  });

  window.cranplan = { ...window.cranplan, act, pendingAfter };
  window.dash_clientside = window.dash_clientside ?? {};
  window.dash_clientside.plan = {
    remember(state) {
      if (state.opening) [pending, shownUpTo] = [[], serial];
      pending = pendingAfter(state.done);
      sessionStorage.setItem("plan", state.query);
      let { step } = remembered;
      if (state.opening || state.query !== remembered.query) {
        const arrived = state.opening || state.done <= inPlaceUpTo;
        // All the keys of one gesture, or one drag of a slider, are one step for Back.
        const goesOn = state.step && state.step.gesture === step;
        history[arrived || goesOn ? "replaceState" : "pushState"](null, "", addressOf(state.query));
        step = state.step?.gesture;
      }
      // The sidebar's steps are shown only for a network of the user's own.
      const isOwn = /=@|busy_load|traffic_mbps/.test(state.query);
      const data = isOwn || document.querySelector("#sidebar[data-guided]") ? state.query : "";
      if (!state.opening && data !== remembered.data) setProps("plan-data", { data });
      remembered = { data, step, query: state.query, path: location.pathname };
      return state.query;
    },

    shown({ query, method, actions_done: done }) {
      shownUpTo = Math.max(shownUpTo, done ?? 0);
      markIfBehind();
      const isPresent = location.pathname === remembered.path && shownUpTo === serial;
      if (isPresent) history.replaceState(null, "", addressOf(query, method && `method=${method}`));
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
        // Typing the value that a cell shows makes it the row's own. Only opening the cell does not.
        if (String(value) === String(oldValue) && !typedInGrid) continue;
        const kind = grid.split("-")[0];
        act({ do: "change", kind, number: data.number, values: { [colId]: value ?? null } });
      }
      typedInGrid = false;
    },

    removeRows(_clicks, rows, grid) {
      if (!rows?.length) return window.cranplan.notify("Select the rows to remove first.");
      act({ do: "remove", kind: grid.split("-")[0], numbers: rows.map((row) => row.number) });
    },
  };
})();
