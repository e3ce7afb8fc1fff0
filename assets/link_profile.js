// With terrain, a click on a link of the Plan page's map asks for its profile.
(() => {
  const REACH_PX = 7;
  const DRAG_PX = 3;
  let pressed = null;

  function distanceToSegment(point, start, end) {
    const [dx, dy] = [end.x - start.x, end.y - start.y];
    const along = ((point.x - start.x) * dx + (point.y - start.y) * dy) / (dx * dx + dy * dy || 1);
    const share = Math.min(Math.max(along, 0), 1);
    return Math.hypot(start.x + share * dx - point.x, start.y + share * dy - point.y);
  }

  // The link under the pointer, unless a node is there or another tool than Move is in use.
  function linkAt(event) {
    const plot = event.target.closest?.(".nsewdrag")?.closest("#map .js-plotly-plot");
    const moves = document.querySelector("[data-tool=move][aria-pressed=true]");
    if (!plot || !moves || document.getElementById("profile-open").hidden) return null;
    const { node, place } = window.cranplan.locate(plot, event);
    if (node) return null;
    const { xaxis, yaxis } = plot._fullLayout;
    const pixels = (x, y) => ({ x: xaxis.d2p(x), y: yaxis.d2p(y) });
    const nodes = { users: {}, rrhs: {} };
    for (const { meta, customdata, x, y } of plot.data.filter((trace) => trace.meta in nodes)) {
      customdata.forEach((number, index) => (nodes[meta][number] = pixels(x[index], y[index])));
    }
    const pointer = pixels(place.x_m, place.y_m);
    let [link, nearest] = [null, REACH_PX];
    for (const [user, rrh] of plot.data.find((trace) => trace.meta === "links")?.customdata ?? []) {
      const distance = distanceToSegment(pointer, nodes.users[user], nodes.rrhs[rrh]);
      if (distance <= nearest) [link, nearest] = [{ user, rrh }, distance];
    }
    return link;
  }

  document.addEventListener("pointermove", (event) => {
    if (!event.buttons) event.target.closest?.("#map")?.toggleAttribute("data-on-link", !!linkAt(event));
  });
  document.addEventListener("pointerdown", (event) => {
    pressed = { link: event.button === 0 && linkAt(event), x: event.clientX, y: event.clientY };
  }, true);
  document.addEventListener("pointerup", (event) => {
    const { link, x, y } = pressed ?? {};
    pressed = null;
    if (!link || Math.hypot(event.clientX - x, event.clientY - y) > DRAG_PX) return;
    // The time makes a second click on the same link a change too.
    window.dash_clientside.set_props("profile-link", { data: { ...link, at: Date.now() } });
  }, true);
})();
