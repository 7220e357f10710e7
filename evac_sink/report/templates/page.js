"use strict";

function showOnly(section, key, value) {
  for (const element of section.querySelectorAll(`[data-${key}]`)) {
    element.hidden = element.dataset[key] !== value;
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
    section.querySelector(".scenario").addEventListener("change", ({ target }) => {
      showOnly(section, "scenario", target.value);
      showScenario(renderers, target.value);
    });
    section.querySelector(".themes").addEventListener("change", ({ target }) => {
      showOnly(section, "theme", target.value);
      for (const renderer of renderers) {
        renderer.visible = !renderer.tags.length || renderer.tags.includes(target.value);
      }
    });
  }
  window.addEventListener("resize", () => matchMedia("print").matches || fixSizes());
  fixSizes();
  document.body.dataset.ready = "yes";
}

start();
