// Keeps a busy map legible: has its labels placed, and brings a node's links forward.
(() => {
  const watched = new WeakSet();

  function bringForward(plot, node) {
    const key = node ? `${node.kind} ${node.number}` : "";
    if ((plot.dataset.forward ?? "") === key) return;
    plot.querySelector(".forward-links")?.remove();
    delete plot.dataset.forward;
    const ends = plot.data.find((trace) => trace.meta === "links")?.customdata ?? [];
    const own = node ? ends.filter((pair) => pair[node.kind === "users" ? 0 : 1] === node.number) : [];
    if (!own.length) return;
    const { xaxis, yaxis } = plot._fullLayout;
    const pixels = (kind, number) => {
      const trace = plot.data.find((each) => each.meta === kind && each.customdata.includes(number));
      const index = trace.customdata.indexOf(number);
      return `${xaxis.d2p(trace.x[index])},${yaxis.d2p(trace.y[index])}`;
    };
    const path = document.createElementNS("http://www.w3.org/2000/svg", "path");
    path.setAttribute("d", own.map(([user, rrh]) => `M${pixels("users", user)}L${pixels("rrhs", rrh)}`).join(""));
    path.classList.add("forward-links");
    plot.querySelector(".scatterlayer").before(path);
    plot.dataset.forward = key;
  }

  document.addEventListener("pointermove", (event) => {
    const plot = event.target.closest?.(".js-plotly-plot");
    if (!watched.has(plot)) return;
    bringForward(plot, event.buttons ? null : window.cranplan.locate(plot, event).node);
  });

  new MutationObserver(() => {
    for (const plot of document.getElementsByClassName("js-plotly-plot")) {
      if (watched.has(plot) || !plot.on || plot.layout?.meta !== "map") continue;
      watched.add(plot);
      const tidy = () => {
        bringForward(plot, null);
        requestAnimationFrame(() => window.cranplan.placeLabels(plot));
      };
      plot.on("plotly_afterplot", tidy);
      plot.addEventListener("pointerleave", () => bringForward(plot, null));
      tidy();
    }
  }).observe(document.documentElement, { childList: true, subtree: true });
})();
