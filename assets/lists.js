// Lists of saved work: their cells, their search, and the actions on their rows.
(() => {
  const TONES = { optimal: "good", feasible: "fair", infeasible: "bad", done: "good", running: "fair", failed: "bad" };

  window.dashAgGridComponentFunctions = {
    PageLink: ({ value, data }) =>
      React.createElement("a", { href: data.address, "data-page": "open" }, value),
    StatusPill: ({ value, data }) =>
      value && React.createElement("span", { className: `pill ${TONES[data.status] ?? "plain"}` }, value),
  };

  // Enter opens the link of a cell that has the keyboard's focus.
  document.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.matches(".ag-cell")) {
      event.target.querySelector("a[data-page]")?.click();
    }
  });

  window.dash_clientside = window.dash_clientside ?? {};
  window.dash_clientside.lists = {
    async search(text) {
      const grid = await window.dash_ag_grid.getApiAsync("scenario-grid");
      grid.setGridOption("quickFilterText", text ?? "");
      // Nothing acts on a row that cannot be seen.
      const hidden = grid.getSelectedNodes().filter((node) => node.rowIndex === null);
      grid.setNodesSelected({ nodes: hidden, newValue: false });
    },

    // In the order of the page's actions: compare, duplicate, rename, export, delete, restore.
    enableActions(rows) {
      const count = rows?.length ?? 0;
      const note = count ? `${count} selected` : "Tick scenarios, schedules or cases to compare them.";
      const areScenarios = count && rows.every((row) => row.kind === "Scenario");
      return [note, count < 2, !areScenarios, count !== 1, !count, !count, !count];
    },

    offerBaselines(members, options, baseline) {
      const chosen = (members ?? []).map((id) => options.find((option) => option.value === id));
      return [chosen, members?.includes(baseline) ? baseline : (members?.[0] ?? null)];
    },
  };
})();
