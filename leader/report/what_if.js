"use strict";
// Sales and profit at the reader's prices. The curve is that of models/demand/curve.py, at the posterior mean.

const [OWN, OTHER, STRAIGHT, RIVALS, RIVALS_BEND, WEIGHT, PAIRS] = [0, 1, 2, 3, 4, 5, 6];

const at = (list, i) => list[list.length > 1 ? i : 0];
const sum = (list) => list.reduce((total, value) => total + value, 0);
const clip = (value, most) => Math.min(Math.max(value, -most), most);

function shapesOf(model, i, move) {
  const slope = -model.sign * at(model.slope, i);
  const inside = Math.min(move, model.widest);
  const change = Math.expm1(inside) + Math.exp(inside) * (move - inside);
  const line = 1 + slope * change;
  const held = Math.max(line, model.lowest);
  const [first, second] = model.sign > 0 ? [change, move] : [move, change];
  return [first, slope * (second - first), Math.log(held) + (line - held) / held - slope * first];
}

function salesAt(model, prices) {
  const markets = [];
  const owns = prices.map((price, i) => {
    const knee = at(model.knee, i);
    const move = Math.asinh(price / knee) - Math.asinh(at(model.reference, i) / knee);
    const shapes = shapesOf(model, i, move);
    const each = model.coefficients[model.product[i]];
    const bend = (by) => by[OTHER] * shapes[OTHER] + by[STRAIGHT] * shapes[STRAIGHT];
    const share = at(model.share, i);
    const slope = -model.sign * at(model.slope, i);
    const market = (markets[model.market[i]] ??= { size: 0, pull: 0, slope: 0, extra: 0, moves: new Map() });
    market.size += 1;
    market.pull += share * Math.exp(clip(slope * shapes[OWN] + bend(model.fitted[model.product[i]]), 300));
    market.slope += share * slope;
    market.extra += share * each[WEIGHT] * shapes[OWN];
    if (each.length > PAIRS) market.moves.set(model.product[i], share * move);
    return each[OWN] * shapes[OWN] + bend(each);
  });
  return owns.map((own, i) => {
    const each = model.coefficients[model.product[i]];
    const market = markets[model.market[i]];
    const index = market.size > 1 ? Math.log(market.pull) / market.slope + market.extra : 0;
    let change = own + index * (each[RIVALS] + (each[RIVALS_BEND] * index) / 2);
    for (const [rival, move] of market.moves) if (rival !== model.product[i]) change += each[PAIRS + rival] * move;
    return at(model.sales, i) * Math.exp(clip(change, model.mostChange));
  });
}

function predict(model, prices) {
  const sales = salesAt(model, prices);
  const revenue = sales.map((sold, i) => prices[i] * sold);
  const profit = sales.map((sold, i) => {
    const shared = model.cross ? sum(model.cross[i].map((weight, j) => weight * sales[j])) : 0;
    const kept = model.sign * at(model.kept ?? [1], i) * prices[i];
    return (kept - at(model.linear, i) - (at(model.quadratic, i) * sold + shared) / 2) * sold;
  });
  return { sales, revenue, profit, total: sum(profit) - model.fixed };
}

function written(value, like = value, signDisplay = "auto") {
  if (!Number.isFinite(value)) return "–";
  const decimals = Math.min(Math.max(3 - Math.floor(Math.log10(Math.abs(like) || 1000)), 0), 8);
  const style = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay };
  return value.toLocaleString("en-US", style).replace("-", "−");
}

function connect(section) {
  const model = JSON.parse(section.querySelector("script").textContent);
  const whole = (list) => model.product.map((_, i) => at(list, i));
  const recommended = whole(model.price);
  const before = predict(model, whole(model.start)).total;
  const stores = [];
  model.product.forEach((product, i) => (stores[product] ??= []).push(i));
  const fields = [...section.querySelectorAll("input")];
  const first = predict(model, recommended);
  const sumOf = (values, field) => sum(stores[field.dataset.product].map((i) => values[i]));
  // Each column keeps the decimals that suit its middle row.
  const usual = (name) => fields.map((field) => Math.abs(sumOf(first[name], field))).sort((a, b) => a - b);
  const columns = ["sales", "revenue", "profit"].map((name) => [name, 10 * usual(name)[fields.length >> 1]]);

  function update() {
    const prices = [...recommended];
    for (const field of fields) {
      const own = stores[field.dataset.product];
      const mean = sumOf(recommended, field) / own.length;
      const usable = field.valueAsNumber >= 0;
      if (field.value !== field.defaultValue) {
        const wanted = usable ? field.valueAsNumber : NaN;
        for (const i of own) prices[i] = mean ? (recommended[i] * wanted) / mean : wanted;
      }
      const far = own.some((i) => prices[i] < at(model.low, i) || prices[i] > at(model.high, i));
      field.nextElementSibling.textContent = !usable ? "give 0 or more" : far ? "far from any seen" : "";
    }
    const found = predict(model, prices);
    for (const field of fields) {
      for (const [name, like] of columns) {
        const cell = field.closest("tr").querySelector(`.${name}`);
        if (cell) cell.textContent = written(sumOf(found[name], field), like);
      }
    }
    const totals = {
      revenue: written(sum(found.revenue)),
      profit: written(found.total),
      gain: written(found.total - before, before, "exceptZero"),
    };
    for (const [name, text] of Object.entries(totals)) {
      const tile = document.getElementById(`total-${name}`);
      if (tile) tile.textContent = text;
    }
  }

  const form = section.querySelector("form");
  form.addEventListener("input", update);
  form.addEventListener("reset", () => setTimeout(update));
  form.addEventListener("submit", (event) => event.preventDefault());
  update();
  section.hidden = false;
}

if (typeof document !== "undefined") connect(document.getElementById("what-if"));
