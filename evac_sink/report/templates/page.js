"use strict";

function showScenario(section, plots, scenario) {
  for (const cards of section.querySelectorAll("[data-scenario]")) {
    cards.hidden = cards.dataset.scenario !== scenario;
  }
  for (const plot of plots) {
    for (const source of new Set(plot.renderers.map((renderer) => renderer.data_source))) {
      if (!source?.tags.includes("by scenario")) continue;
      const data = source.data instanceof Map ? Object.fromEntries(source.data) : { ...source.data };
      for (const name of Object.keys(data)) data[name] = data[`${name}_${scenario}`] ?? data[name];
      source.data = data;
    }
  }
}

async function start() {
  const plotIn = new Map();
  for (const item of JSON.parse(document.getElementById("plots").textContent)) {
    const views = await Bokeh.embed.embed_item(item);
    plotIn.set(document.getElementById(item.target_id), views.roots[0]);
  }
  for (const section of document.querySelectorAll(".plan")) {
    const plots = [...plotIn].filter(([element]) => section.contains(element)).map(([, view]) => view.model);
    const control = section.querySelector(".scenario");
    control.addEventListener("change", () => showScenario(section, plots, control.value));
    section.querySelector(".sites")?.addEventListener("change", (event) => {
      plots[0].renderers.find((renderer) => renderer.name === "sites").visible = event.target.checked;
    });
  }
  document.body.dataset.ready = "yes";
}

start();
