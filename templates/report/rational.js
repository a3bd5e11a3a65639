// The model, as macromodel/model/rational.py, delayed.py and bases.py define it.

function termsAt(model, terms, point) {
  const factor = (x, index) => {
    if (model.kind === "polynomial") return x ** index;
    if (model.kind === "chebyshev") return Math.cos(index * Math.acos(x));
    const angle = model.rate * x * Math.ceil(index / 2);
    return index > 0 && index % 2 === 0 ? Math.sin(angle) : Math.cos(angle);
  };
  return terms.map((term) => term.reduce((product, index, axis) => product * factor(point[axis], index), 1));
}

function coefficientsAt(model, terms, coefficients, point) {
  const weights = termsAt(model, terms, point), count = coefficients.length / terms.length;
  return Array.from({ length: count }, (_, n) => weights.reduce((sum, w, l) => sum + w * coefficients[l * count + n], 0));
}

function divide([a, b], [c, d]) {
  const size = c * c + d * d;
  return [(a * c + b * d) / size, (b * c - a * d) / size];
}

function frequencyFunctions(model, omega) {
  const functions = [[1, 0], ...model.realPoles.map((pole) => divide([-pole, 0], [-pole, omega]))];
  for (const [re, im] of model.pairPoles) {
    const product = [re * re + (im - omega) * (im + omega), -2 * re * omega];
    functions.push(divide([2 * re * re, -2 * re * omega], product), divide([2 * re * im, 0], product));
  }
  return functions;
}

// A function from a frequency in Hz to one entry's real and imaginary part, at a normalized parameter point.
function responseAt(model, entry, point) {
  const [above, delays] = [entry.numerator, entry.delays].map((packed) =>
    coefficientsAt(model, model.numeratorTerms, unpack(packed, Float64Array), point));
  const below = coefficientsAt(model, model.denominatorTerms, unpack(model.denominator, Float64Array), point);
  return (hertz) => {
    const omega = hertz / model.top, functions = frequencyFunctions(model, omega);
    const sum = (weights, first) =>
      [0, 1].map((part) => functions.reduce((total, f, n) => total + weights[first + n] * f[part], 0));
    const total = [0, 0];
    delays.forEach((delay, path) => {
      const [re, im] = divide(sum(above, path * functions.length), [Math.cos(omega * delay), Math.sin(omega * delay)]);
      total[0] += re;
      total[1] += im;
    });
    return divide(total, sum(below, 0));
  };
}
