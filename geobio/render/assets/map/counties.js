// The ground: shaded counties, and the lines that give a reader their bearings.

const NOTHING = "#ffffff";
const LINES = {
  highways: { color: "#8d887d", weight: 0.6, opacity: 0.34 },
  districts: { color: "#59626a", weight: 1.1, opacity: 0.7, dashArray: "5 3" },
  weatherGroups: { color: "#5b4a86", weight: 1.6, opacity: 0.8, dashArray: "1 4" },
  states: { color: "#566168", weight: 1 },
};

// With fewer classes than colours, spread them over the ramp.
function classColours(measure) {
  const { ramp, breaks } = measure;
  if (!breaks.length) return [ramp[2]];
  return [0, ...breaks].map((_, at) => ramp[Math.round((at * (ramp.length - 1)) / breaks.length)]);
}

function countyPaint(data, measure, value) {
  if (value === null || (value === 0 && measure.unit !== "plant")) return NOTHING;
  if (measure.unit === "plant") return catchmentPaint(data, value);
  return classColours(measure)[measure.breaks.filter((limit) => value >= limit).length];
}

function countyLayer(map, data, state, select) {
  const few = data.counties.length < 40;
  const opacity = data.tiles ? 0.55 : 1;
  const [ground, shading, bearings] = [
    addPane(map, "ground", 210),
    addPane(map, "shading", 220),
    addPane(map, "bearings", 230),
  ];
  const rings = data.counties.map((county) => county.rings.map(unpack));
  const plain = { interactive: false, smoothFactor: 0.4 };
  if (!data.tiles)
    L.polygon(rings.flat(), {
      ...plain,
      pane: ground,
      stroke: false,
      fillColor: NOTHING,
      fillOpacity: 1,
      fillRule: "nonzero",
    }).addTo(map);

  const areas = data.counties.map((county, at) =>
    L.polygon(rings[at], { pane: shading, smoothFactor: 0.4, className: "gb-county", bubblingMouseEvents: false })
      .bindTooltip(
        () =>
          tip(county.name, state.measure && `${state.measure.label}: ${measureText(data, state, state.measure, at)}`),
        { sticky: true },
      )
      .on("click", () => select({ county: at }))
      .addTo(map),
  );
  // Leaflet makes whatever has a tooltip a tab stop. The list of counties serves the keyboard better than hundreds.
  for (const area of areas) area.getElement().setAttribute("tabindex", -1);

  const line = (name, lines) =>
    L.polyline(lines.map(unpack), { ...plain, ...LINES[name], pane: bearings, className: `gb-${name}` });
  const extras = {
    highways: line("highways", data.highways),
    districts: line("districts", data.districts.lines),
    weatherGroups: line("weatherGroups", data.weatherGroups.lines),
    noBuild: L.polygon(data.noBuild.map(unpack), {
      ...plain,
      pane: bearings,
      className: "gb-noBuild",
      color: "#7a4a6b",
      weight: 1,
      fillColor: noBuildPaint(),
      fillOpacity: 1,
      fillRule: "nonzero",
    }),
  };
  if (few) extras.highways.setStyle({ opacity: 0.6 });
  line("states", data.states).addTo(map);

  function draw(catchment, chosen) {
    const values = state.measure && inView(state.measure.values, state);
    areas.forEach((area, at) => {
      const picked = at === chosen || catchment?.counties.has(at);
      area.setStyle({
        fillColor: values ? countyPaint(data, state.measure, values[at]) : NOTHING,
        fillOpacity: catchment && !picked ? 0.2 * opacity : opacity,
        color: picked ? "#4a545b" : "#a9a69b",
        opacity: picked || few ? 0.8 : 0.55,
        weight: at === chosen ? 2.5 : picked || few ? 0.9 : 0.5,
      });
      if (at === chosen) area.bringToFront();
      area.getElement().classList.toggle("gb-picked", Boolean(picked));
    });
    for (const [name, layer] of Object.entries(extras)) showLayer(map, layer, state.layers[name]);
  }

  return { draw, bounds: (at) => areas[at].getBounds() };
}
