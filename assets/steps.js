// The numbered steps of the sidebar. One is open at a time, and the map shows its result.
(() => {
  const steps = () => [...document.querySelectorAll("#steps > .step")];
  const isOwn = () => document.getElementById("sidebar")?.matches(".own, [data-guided]");

  function open(step) {
    for (const each of steps()) each.open = each === step;
    const first = steps()[0];
    // The first step stays in view if there is room, since the numbers show how far one has come.
    const top = step && step.offsetTop - first.offsetTop > 160 ? step.previousElementSibling : first;
    const sidebar = document.getElementById("sidebar");
    // Beside the map it scrolls by itself, and the page must stay where it is.
    if (sidebar.scrollHeight > sidebar.clientHeight) sidebar.scrollTop = top.offsetTop;
    else top.scrollIntoView({ block: "center" });
    window.cranplan.setProps("coverage", { value: step?.dataset.layer ?? "none" });
    (step?.querySelector("summary") ?? document.querySelector("#to-day a")).focus({ preventScroll: true });
  }

  document.addEventListener("click", (event) => {
    const step = event.target.closest(".step");
    if (event.target.closest("#own-network")) {
      document.getElementById("sidebar").dataset.guided = "";
      window.cranplan.setProps("plan-data", { data: Date.now() });
      open(steps()[0]);
    } else if (event.target.closest(".next-step")) {
      open(step.nextElementSibling);
    } else if (step && !step.open && event.target.closest("summary") && isOwn()) {
      event.preventDefault();
      open(step);
    } else if (event.target.closest("#import-apply") && steps()[0]?.open) {
      // With the sites in place, every step can say where it stands.
      steps()[0].open = false;
    }
  });
})();
