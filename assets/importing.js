// The import dialog: a role picked on a column of the preview.
document.addEventListener("change", (event) => {
  const heading = event.target.closest("#import-preview [data-column]");
  if (!heading) return;
  const column = `#${heading.dataset.column}`;
  const chosen = JSON.parse(heading.closest("[data-chosen]").dataset.chosen);
  // The role that the column had must not find it again by its title.
  if (heading.dataset.role !== "none") chosen[heading.dataset.role] = "none";
  if (event.target.value !== "none") chosen[event.target.value] = column;
  window.cranplan.setProps("import-columns", { data: chosen });
});
