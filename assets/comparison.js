// The comparison of methods: picking a row, and showing which one is picked.
(() => {
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const trigger = () => window.dash_clientside.callback_context.triggered[0];

  // Each chart's first shape is the band behind the picked row.
  function mark(id, figure, row) {
    const band = figure?.layout?.shapes?.[0];
    if (!band || (band.visible ? band.y0 + 0.5 : -1) === row) return;
    const shapes = [{ ...band, visible: row >= 0, y0: row - 0.5, y1: row + 0.5 }];
    setProps(id, { figure: { ...figure, layout: { ...figure.layout, shapes } } });
  }

  window.dash_clientside = window.dash_clientside ?? {};
  window.dash_clientside.comparison = {
    pickRow(_power, _time, shown) {
      const { prop_id: source, value: click } = trigger();
      if (!click || !shown) return;
      const pick = { fingerprint: shown.fingerprint, solve_settings: shown.solves[click.points[0].y] };
      setProps("plan-pick", { data: pick });
      // Dash reports no click that equals the last one.
      setProps(source.split(".")[0], { clickData: null });
    },

    // Returns what the table of details should show, but only while that is open.
    show(shown, pick, clicks, power, time) {
      const isOpen = clicks % 2 === 1;
      const results = document.getElementById("compare-results");
      if (shown || !results.classList.contains("absent")) {
        setProps(results.id, { className: shown ? "scrolls" : "scrolls stale" });
      }
      setProps("compare-details", { className: shown ? "panel" : "panel stale" });
      if (trigger().prop_id.startsWith("compare-details-toggle")) {
        setProps("compare-details", { hidden: !isOpen });
        setTimeout(() => document.getElementById("compare-details").scrollIntoView({ block: "nearest" }), 400);
      }
      const picked = pick?.fingerprint === shown?.fingerprint && String(pick?.solve_settings);
      const row = shown?.solves.findIndex((each) => String(each) === picked) ?? -1;
      mark("power-by-method", power, row);
      mark("time-by-method", time, row);
      if (!isOpen) return window.dash_clientside.no_update;
      return shown ? { ...shown, chosen: Math.max(row, 0) } : null;
    },
  };
})();
