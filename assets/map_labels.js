// Puts each of a map's labels beside its mark, clear of marks, wedges and other labels, and
// of links where it can be.
(() => {
  const GAP_PX = 2;
  // Sides of a mark, in the order in which they are tried. y points down.
  const ABOVE_FIRST = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];
  const BELOW_FIRST = ABOVE_FIRST.map(([x, y]) => [x, -y]);
  const DISTANCES_PX = [6, 10, 15];
  // A layer of more marks would leave no label a place.
  const MOST_AVOIDED = 300;

  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const within = (a, b) => a.left >= b.left && a.right <= b.right && a.top >= b.top && a.bottom <= b.bottom;
  const boxOf = (element) => element.getBoundingClientRect();

  // A trace of wedges is their outlines, with a gap after each.
  function wedgeBoxes(plot, toPixels) {
    const boxes = [];
    for (const trace of plot.data.filter((each) => each.fill === "toself")) {
      let corners = [];
      trace.x.forEach((x, index) => {
        if (x !== null) return corners.push(toPixels(x, trace.y[index]));
        const [xs, ys] = [corners.map((each) => each.x), corners.map((each) => each.y)];
        boxes.push({ left: Math.min(...xs), right: Math.max(...xs), top: Math.min(...ys), bottom: Math.max(...ys) });
        corners = [];
      });
    }
    return boxes;
  }

  function markBoxes(plot) {
    const layers = [...plot.querySelectorAll(".scatterlayer .trace")].map((trace) => [...trace.querySelectorAll(".point")]);
    return layers.filter((marks) => marks.length <= MOST_AVOIDED).flat().filter((mark) => mark.style.opacity !== "0").map(boxOf);
  }

  function linkEnds(plot, toPixels) {
    return plot.data.filter((each) => each.uid?.startsWith("links")).flatMap(({ x, y }) =>
      x.flatMap((_, index) => (index % 3 ? [] : [[toPixels(x[index], y[index]), toPixels(x[index + 1], y[index + 1])]])),
    );
  }

  // A line meets a box if their bounds overlap, and the box has corners on both of its sides.
  function crosses([a, b], box) {
    const bounds = { left: Math.min(a.x, b.x), right: Math.max(a.x, b.x), top: Math.min(a.y, b.y), bottom: Math.max(a.y, b.y) };
    if (!overlap(bounds, box)) return false;
    const sides = [box.left, box.right].flatMap((x) =>
      [box.top, box.bottom].map((y) => (b.x - a.x) * (y - a.y) > (b.y - a.y) * (x - a.x)),
    );
    return sides.includes(true) && sides.includes(false);
  }

  // The axes' numbers are on the map too. They give way to marks, and names give way to them.
  function keepClearTicks(plot, taken) {
    return [...plot.querySelectorAll(".xtick text, .ytick text")].flatMap((tick) => {
      const box = boxOf(tick);
      const covers = taken.some((other) => overlap(box, other));
      tick.style.visibility = covers ? "hidden" : "";
      return covers ? [] : [box];
    });
  }

  function labelsOf(plot, toPixels) {
    return [...plot.querySelectorAll(".scatterlayer .trace")].flatMap((group) => {
      const { meta, textposition, marker } = group.__data__[0].trace;
      return [...group.querySelectorAll(".textpoint text")].map((text) => {
        const { x, y, data } = text.parentNode.__data__;
        // A halo would hide the mark of another layer on which a bare label is written.
        if (textposition === "middle center" && !marker.opacity) text.style.stroke = "none";
        const radiusM = meta === "sites" ? data : 0;
        const centre = toPixels(x, y - radiusM);
        const radius = centre.y - toPixels(x, y).y;
        return {
          text,
          centre,
          bold: text.style.fontWeight >= 600,
          inside: textposition === "middle center",
          sides: textposition === "bottom center" ? BELOW_FIRST : ABOVE_FIRST,
          distances: radius ? [DISTANCES_PX[0], 0.75 * radius, radius, radius + DISTANCES_PX[0]] : DISTANCES_PX,
        };
      });
    });
  }

  function placesFor({ centre, sides, distances }, { width, height }, frame) {
    return distances.flatMap((distance) =>
      sides.map(([x, y]) => {
        const reach = (distance + GAP_PX) / Math.hypot(x, y);
        let left = centre.x + x * reach + ((x - 1) * width) / 2;
        // Above or below a mark near the edge, the label slides along to stay on the map.
        if (!x && centre.x > frame.left && centre.x < frame.right) {
          left = Math.max(frame.left, Math.min(left, frame.right - width - GAP_PX));
        }
        const top = centre.y + y * reach + ((y - 1) * height) / 2;
        return { left, top, right: left + width, bottom: top + height };
      }),
    );
  }

  // Bold labels choose first. One with no free place is hidden, and its name shows on hovering.
  function placeLabels(plot) {
    const area = plot.querySelector(".nsewdrag");
    if (!area) return;
    const frame = boxOf(area);
    const { xaxis, yaxis } = plot._fullLayout;
    const toPixels = (x, y) => ({ x: frame.left + xaxis.d2p(x), y: frame.top + yaxis.d2p(y) });
    const labels = labelsOf(plot, toPixels).sort((a, b) => b.bold - a.bold);
    for (const { text } of labels) text.style.translate = "";
    const drawn = labels.map(({ text }) => boxOf(text));
    const taken = [...markBoxes(plot), ...wedgeBoxes(plot, toPixels)];
    taken.push(...keepClearTicks(plot, taken));
    const links = linkEnds(plot, toPixels);
    const isFree = (place) => within(place, frame) && !taken.some((other) => overlap(place, other));
    const written = [];
    labels.forEach((label, index) => {
      // One inside its mark stays put, unless another is there.
      if (label.inside) {
        const isClear = !written.some((other) => overlap(drawn[index], other));
        label.text.style.visibility = isClear ? "" : "hidden";
        return isClear && written.push(drawn[index]);
      }
      const free = placesFor(label, drawn[index], frame).filter(isFree);
      const place = free.find((box) => !links.some((ends) => crosses(ends, box))) ?? free[0];
      label.text.style.visibility = place ? "" : "hidden";
      if (!place) return;
      label.text.style.translate = `${place.left - drawn[index].left}px ${place.top - drawn[index].top}px`;
      taken.push(place);
    });
  }

  window.cranplan = { ...window.cranplan, placeLabels };
})();
