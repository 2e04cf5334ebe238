// Holds what the reader has chosen, and redraws the map from it.

const FULL_SIZE_PX = 760; // a region this wide on screen gets symbols and lines at their full size

function drawMap(data) {
  const state = {
    measure: data.measures[0],
    period: 0,
    weather: 0,
    straight: false,
    selection: null,
    scale: 1,
    magnification: 1,
    layers: { districts: false, weatherGroups: data.weathers.length > 0, gallonCost: false },
  };
  for (const name of [
    "biorefinery",
    "collection",
    "blending",
    "candidates",
    "biomass",
    "fuel",
    "highways",
    "cities",
    "names",
    "noBuild",
  ])
    state.layers[name] = true;

  if (window.name === "geobio-report") byId("heading").classList.add("gb-unseen"); // the report has its own
  const region = L.latLngBounds(data.bounds);
  const home = L.latLngBounds(data.bounds);
  for (const site of data.sites) if (site.amount) home.extend(site.at);
  // Inside a report or a notebook, the wheel and a finger scroll the page until the reader clicks on the map.
  const framed = window.self !== window.top;
  const map = L.map(byId("map"), { zoomSnap: 0.05, zoomDelta: 0.75, maxZoom: 13, scrollWheelZoom: !framed });
  map.once("focus", () => map.scrollWheelZoom.enable());
  const goHome = () => map.fitBounds(home, { padding: [18, 18], animate: false });
  goHome();
  addControls(map, data, goHome);

  const counties = countyLayer(map, data, state, select);
  const flows = flowLayer(map, data, state);
  const sites = siteLayer(map, data, state, select);
  const labels = labelLayer(map, data, state);
  const key = legend(data, state, flows, redraw);
  let marks = [];

  function redraw() {
    const across = map.project(region.getNorthEast()).subtract(map.project(region.getSouthWest()));
    const pixels = Math.max(across.x, -across.y);
    state.scale = Math.min(1.25, Math.max(0.6, (pixels / FULL_SIZE_PX) ** 0.6));
    state.magnification = Math.max(1, pixels / FULL_SIZE_PX);
    const catchment = catchmentOf(data, state);
    // A county is told of in its surroundings, and so is a site that nothing reaches.
    const picked = state.selection?.site !== undefined && catchment.links.size ? catchment : null;
    counties.draw(picked, state.selection?.county);
    flows.draw(catchment?.links.size ? catchment : null);
    marks = sites.draw(picked);
    labels.draw(marks);
    key.draw();
    drawCard(data, state, catchment, select);
  }

  function select(selection) {
    const again = JSON.stringify(selection) === JSON.stringify(state.selection);
    state.selection = again ? null : selection;
    byId("county").value = state.selection?.county ?? "";
    redraw();
    if (!state.selection) return;
    const at =
      selection.site === undefined ? counties.bounds(selection.county).getCenter() : data.sites[selection.site].at;
    if (!map.getBounds().contains(at)) map.panTo(at, { animate: false });
    byId("card").classList.toggle("gb-left", map.latLngToContainerPoint(at).x > map.getSize().x / 2);
    byId("card").scrollIntoView({ block: "nearest" });
  }

  function onChoice(name, apply) {
    byId(name)?.addEventListener("change", ({ target }) => {
      apply(target);
      redraw();
    });
  }

  onChoice("measure", (menu) => (state.measure = data.measures[menu.selectedIndex] ?? null));
  onChoice("period", (menu) => (state.period = menu.selectedIndex));
  onChoice("weather", (menu) => (state.weather = menu.selectedIndex));
  onChoice("routing", (menu) => (state.straight = menu.selectedIndex === 1));
  if (data.stretches.every((line) => line.length <= 4) && data.links.every((link) => link.path.length <= 1)) {
    state.straight = true;
    byId("routing-choice")?.remove();
  }
  fillFinder(data, select);
  document.addEventListener("keydown", (event) => event.key === "Escape" && state.selection && select(null));
  map.on("click", () => state.selection && select(null));
  map.on("zoomend", redraw);
  map.on("moveend", () => labels.draw(marks));

  // A page that opens hidden, turns on its side or goes to a printer has a new size to fill.
  let size = map.getSize();
  function refit() {
    map.invalidateSize({ animate: false });
    if (map.getSize().x !== size.x || !size.y) goHome();
    size = map.getSize();
  }
  new ResizeObserver(refit).observe(byId("map"));
  matchMedia("print").addEventListener("change", refit);
  redraw();
  return map;
}

function addControls(map, data, goHome) {
  L.control.scale({ position: "bottomleft", metric: false, maxWidth: 100 }).addTo(map);
  map.attributionControl.setPrefix("Leaflet");
  if (data.openStreetMap) map.attributionControl.addAttribution("Roads © OpenStreetMap contributors");
  const icon = graphic(
    "svg",
    { width: 14, height: 14, viewBox: "0 0 14 14", "aria-hidden": true },
    graphic("path", { d: "M1 5V1H5M9 1H13V5M13 9V13H9M5 13H1V9", fill: "none", stroke: INK, "stroke-width": 1.8 }),
  );
  const button = element(
    "a",
    { href: "#", role: "button", title: "Show everything", "aria-label": "Show everything", class: "gb-home" },
    icon,
  );
  L.DomEvent.on(button, "click dblclick", (event) => {
    L.DomEvent.stop(event);
    goHome();
  });
  map.zoomControl.getContainer().append(button);
}
