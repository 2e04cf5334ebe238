// Reads what webmap/shapes.py packed, and builds elements. Text is only ever set as text.

const STEPS_PER_DEGREE = 10000;
const SVG = "http://www.w3.org/2000/svg";

function unpack(line) {
  const points = [];
  for (let at = 0, lat = 0, lon = 0; at < line.length; at += 2) {
    lat += line[at];
    lon += line[at + 1];
    points.push(L.latLng(lat / STEPS_PER_DEGREE, lon / STEPS_PER_DEGREE));
  }
  return points;
}

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter((child) => child || child === 0));
  return node;
}

const element = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const graphic = (tag, attributes = {}, ...children) => fill(document.createElementNS(SVG, tag), attributes, children);
const byId = (name) => document.getElementById(`gb-${name}`);
const largest = (numbers) => numbers.reduce((most, number) => Math.max(most, number), 0);

// Values are [weather][period]. An axis of length 1 stands for every view.
function inView(values, state) {
  const periods = values[state.weather] ?? values[0];
  return periods[state.period] ?? periods[0];
}

function addPane(map, name, zIndex) {
  map.createPane(name).style.zIndex = zIndex;
  return name;
}

function showLayer(map, layer, shown) {
  if (shown) layer.addTo(map);
  else layer.remove();
}
