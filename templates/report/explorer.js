// The model against its data, for the entry and the parameter values that the reader chooses.

const explorer = document.getElementById("explorer");
const facts = JSON.parse(explorer.querySelector("script").textContent);
const sliders = [...explorer.querySelectorAll("input[type=range]")];
const boxes = [...explorer.querySelectorAll("input[type=number]")];
const entryList = document.getElementById("entry"), sampleList = document.getElementById("sample");
const grids = facts.grids.map((grid) => unpack(grid, Float64Array));
const SAME_POINT = 1e-9, MOST_IN_BACKGROUND = 40;

const decibels = ([re, im]) => 20 * Math.log10(Math.max(Math.hypot(re, im), 1e-15));
const degrees = ([re, im]) => (Math.atan2(im, re) * 180) / Math.PI;
let point = [...facts.samples[sampleList.selectedIndex].point];

function physical({ low, high, logarithmic }, x) {
  const share = (x + 1) / 2;
  return logarithmic ? low ** (1 - share) * high ** share : low * (1 - share) + high * share;
}

function normalized({ low, high, logarithmic }, value) {
  const within = Math.min(Math.max(value, low), high);
  return 2 * (logarithmic ? Math.log(within / low) / Math.log(high / low) : (within - low) / (high - low)) - 1;
}

// Each sample's frequencies and values of one entry, and its distance from the chosen point.
function dataOf(entry) {
  const numbers = unpack(entry.data, Float32Array);
  let next = 0;
  return facts.samples.map((sample, index) => {
    const hertz = Array.from(grids[sample.grid].filter((_, k) => k % entry.stride === 0));
    const distance = Math.hypot(...sample.point.map((x, axis) => x - point[axis]));
    return { ...sample, index, distance, hertz, values: hertz.map(() => [numbers[next++], numbers[next++]]) };
  });
}

// Halve the steps over which the response turns sharply, so that no resonance is cut off.
function traced(response, grid) {
  const hertz = [grid[0]], values = [response(grid[0])];
  const reach = (to, value, depth) => {
    const from = hertz.at(-1), [re, im] = values.at(-1);
    if (depth < 8 && Math.hypot(value[0] - re, value[1] - im) > 0.2 * Math.hypot(...value)) {
      reach((from + to) / 2, response((from + to) / 2), depth + 1);
      reach(to, value, depth + 1);
    } else {
      hertz.push(to);
      values.push(value);
    }
  };
  for (const to of grid.slice(1)) reach(to, response(to), 0);
  return { hertz, values };
}

function curve({ hertz, values }, measure, look) {
  const x = [], y = [];
  values.map(measure).forEach((value, index) => {
    if (measure === degrees && Math.abs(value - y.at(-1)) > 180) x.push(NaN), y.push(NaN);
    x.push(hertz[index] / facts.hertz), y.push(value);
  });
  return { x, y, ...look };
}

function show() {
  const entry = facts.entries[entryList.selectedIndex], samples = dataOf(entry);
  const [nearest, ...others] = samples.sort((a, b) => a.distance - b.distance), on = nearest.distance < SAME_POINT;
  const response = responseAt(facts, entry, point);
  const near = facts.pairPoles.map(([, im]) => im * facts.top), even = unpack(facts.even, Float64Array);
  const model = traced(response, Float64Array.from([...even, ...near.filter((f) => f > even[0] && f < facts.top)]).sort());
  const every = Math.ceil(nearest.hertz.length / 70), some = (list) => list.filter((_, k) => k % every === 0);
  const role = facts.roles[nearest.role];

  const draw = (id, title, y, measure, background) => {
    const series = [
      ...background,
      curve(model, measure, facts.looks.model),
      curve({ hertz: some(nearest.hertz), values: some(nearest.values) }, measure, {
        ...role, label: `${on ? "data" : "nearest data"}, ${role.label}`,
      }),
    ];
    const legend = [...new Map(series.map((one) => [one.label, one])).values()];
    drawChart(document.getElementById(id), { title: `${entry.name}, ${title}`, x: facts.axis, y, series, legend });
  };

  // The limits follow all the data, so that they stand still while a slider moves.
  const sizes = samples.flatMap((sample) => sample.values.map(decibels));
  const top = sizes.reduce((a, b) => Math.max(a, b)), lowest = sizes.reduce((a, b) => Math.min(a, b));
  const low = Math.max(lowest, top - facts.span), room = Math.max(0.06 * (top - low), 0.01);
  const background = others.slice(0, MOST_IN_BACKGROUND).map((other) => curve(other, decibels, facts.looks.others));
  draw("magnitude", "magnitude", { label: `|${entry.name}| (dB)`, limits: [low - room, top + room] }, decibels, background);
  draw("phase", "phase", { label: "Phase (degrees)", limits: [-195, 195] }, degrees, []);

  sliders.forEach((slider, axis) => {
    slider.value = point[axis];
    boxes[axis].value = Number(physical(facts.parameters[axis], point[axis]).toPrecision(6));
  });
  sampleList.selectedIndex = nearest.index;
  for (const button of explorer.querySelectorAll("button[data-entry]")) {
    button.setAttribute("aria-pressed", button.dataset.entry === entry.name);
  }
  explorer.curve = model;
}

function goToSample(index) {
  point = [...facts.samples[Math.min(Math.max(index, 0), facts.samples.length - 1)].point];
  show();
}

sliders.forEach((slider, axis) => {
  slider.addEventListener("input", () => {
    point[axis] = slider.valueAsNumber;
    show();
  });
  boxes[axis].addEventListener("change", () => {
    if (boxes[axis].value) point[axis] = normalized(facts.parameters[axis], boxes[axis].valueAsNumber);
    show();
  });
});
for (const button of explorer.querySelectorAll("button")) {
  button.addEventListener("click", () => {
    if (button.dataset.step) return goToSample(sampleList.selectedIndex + Number(button.dataset.step));
    entryList.value = button.dataset.entry;
    show();
  });
}
entryList.addEventListener("change", show);
sampleList.addEventListener("change", () => goToSample(sampleList.selectedIndex));
show();
