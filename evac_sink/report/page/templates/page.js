"use strict";

function show(section, renderers) {
  const chosen = {
    future: section.querySelector(".future")?.value ?? "0",
    scenario: section.querySelector(".scenario").value,
    theme: section.querySelector(".themes :checked").value,
  };
  for (const element of section.querySelectorAll("[data-future], [data-scenario], [data-theme]")) {
    element.hidden = Object.entries(element.dataset).some(([key, value]) => value !== chosen[key]);
  }
  showScenario(renderers, chosen.scenario);
  for (const renderer of renderers.filter((own) => own.tags.length)) {
    const [future, ...themes] = renderer.tags;
    renderer.visible = `${future}` === chosen.future && (!themes.length || themes.includes(chosen.theme));
  }
}

function showScenario(renderers, scenario) {
  for (const source of new Set(renderers.map((renderer) => renderer.data_source))) {
    if (!source?.tags.includes("by scenario")) continue;
    const data = source.data instanceof Map ? Object.fromEntries(source.data) : { ...source.data };
    const following = Object.keys(data).filter((name) => `${name}_${scenario}` in data);
    for (const name of following) data[name] = data[`${name}_${scenario}`];
    if (following.length) source.data = data;
  }
}

// Plots are not laid out again for paper, so each keeps its size and is scaled to the page.
function fixSizes() {
  const main = document.querySelector("main");
  main.style.setProperty("--screen-px", main.clientWidth);
}

async function start() {
  const { doc, roots } = JSON.parse(document.getElementById("plots").textContent);
  const [views] = await Bokeh.embed.embed_items({ doc }, [{ docid: "doc", roots, root_ids: Object.keys(roots) }]);
  for (const section of document.querySelectorAll(".plan")) {
    const renderers = views.roots
      .filter((view) => section.contains(document.getElementById(roots[view.model.id])))
      .flatMap((view) => view.model.renderers);
    section.querySelector(".controls").addEventListener("change", () => show(section, renderers));
  }
  let folded = [];
  window.addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details:not([open])")];
    for (const details of folded) details.open = true;
  });
  window.addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)));
  window.addEventListener("resize", () => matchMedia("print").matches || fixSizes());
  fixSizes();
  document.body.dataset.ready = "yes";
}

start();
