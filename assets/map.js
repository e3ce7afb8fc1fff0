// The map's editing tools. Plotly keeps panning, zooming and hovering.
(() => {
  const REACH_PX = 14;
  const DRAG_PX = 3;
  const DRAGGING_TOOLS = ["move", "turn", "tilt"];
  let gesture = null;

  const currentTool = () => document.querySelector("[data-tool][aria-pressed=true]")?.dataset.tool;

  function chooseTool(tool) {
    for (const button of document.querySelectorAll("[data-tool]")) {
      button.setAttribute("aria-pressed", button.dataset.tool === tool);
    }
  }

  // The pointer's place on the map in metres, and the nearest RRH or user within reach.
  function locate(plot, event) {
    const { xaxis, yaxis } = plot._fullLayout;
    const box = plot.getBoundingClientRect();
    const x = event.clientX - box.left - xaxis._offset;
    const y = event.clientY - box.top - yaxis._offset;
    let node = null;
    let nearest = REACH_PX;
    for (const trace of plot.data.filter(({ meta }) => meta === "users" || meta === "rrhs")) {
      trace.customdata.forEach((number, index) => {
        const distance = Math.hypot(xaxis.d2p(trace.x[index]) - x, yaxis.d2p(trace.y[index]) - y);
        if (distance <= nearest) [node, nearest] = [{ kind: trace.meta, number }, distance];
      });
    }
    const tenths = (metres) => Math.round(10 * metres) / 10;
    return { node, place: { x_m: tenths(xaxis.p2d(x)), y_m: tenths(yaxis.p2d(y)) } };
  }

  function press(event) {
    const plot = event.target.closest?.("#map .js-plotly-plot");
    if (!plot || event.button !== 0 || !event.target.closest(".nsewdrag")) return;
    const tool = currentTool();
    const { node } = locate(plot, event);
    if (node || tool === "rrhs" || tool === "users") {
      gesture = { plot, tool, node, x: event.clientX, y: event.clientY };
    }
  }

  function drag(event) {
    if (!DRAGGING_TOOLS.includes(gesture?.tool)) return;
    if (!gesture.ghost && Math.hypot(event.clientX - gesture.x, event.clientY - gesture.y) < DRAG_PX) {
      return;
    }
    gesture.ghost ??= document.body.appendChild(document.createElement("div"));
    gesture.ghost.className = "ghost";
    gesture.ghost.style.translate = `${event.clientX}px ${event.clientY}px`;
  }

  function abandon() {
    gesture?.ghost?.remove();
    gesture = null;
  }

  function release(event) {
    if (!gesture) return;
    const { plot, tool, node, ghost } = gesture;
    const { place } = locate(plot, event);
    const { act } = window.cranplan;
    abandon();
    if (ghost && (tool === "move" || node.kind === "rrhs")) act({ do: tool, ...node, ...place });
    if (tool === "rrhs" || tool === "users") act({ do: "add", kind: tool, ...place });
    if (tool === "toggle" && node.kind === "rrhs") act({ do: "toggle", number: node.number });
    if (tool === "remove") act({ do: "remove", kind: node.kind, numbers: [node.number] });
  }

  window.cranplan = { ...window.cranplan, locate };
  document.addEventListener("pointerdown", press, true);
  document.addEventListener("pointermove", drag, true);
  document.addEventListener("pointerup", release, true);
  document.addEventListener("pointercancel", abandon, true);
  for (const start of ["mousedown", "touchstart"]) {
    // Plotly would pan.
    document.addEventListener(start, (event) => gesture && event.stopPropagation(), true);
  }
  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-tool]");
    if (button) chooseTool(button.dataset.tool);
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    abandon();
    chooseTool("move");
  });
})();
