// The report's what-if. It knows no model: it reads between the points of tables that the model filled in.

function between(xs, ys, x) {
  const after = xs.findIndex((knot) => knot >= x);
  const from = Math.max(Math.min(after - 2, xs.length - 4), 0);
  const near = [...xs.keys()].slice(from, from + 4);
  const weight = (i) => near.reduce((w, j) => (j === i ? w : (w * (x - xs[j])) / (xs[i] - xs[j])), 1);
  return near.reduce((total, i) => total + weight(i) * ys[i], 0);
}

function connect(section) {
  const { goods, gain, decimals } = JSON.parse(section.querySelector("script").textContent);
  const [choice, field] = [section.querySelector("select"), section.querySelector("input")];
  const put = (name, text) => {
    const place = document.getElementById(`what-if-${name}`);
    if (place) place.textContent = text;
  };
  const written = (value, digits, signDisplay = "exceptZero") =>
    value
      .toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay })
      .replace("-", "−");

  function update() {
    const good = goods[choice.selectedIndex];
    const typed = field.value.trim().replace(",", ".");
    const price = typed === good.written ? good.new : /^-?\d*\.?\d*$/.test(typed) ? parseFloat(typed) : NaN;
    const allowed = price >= good.price[0] && price <= good.price.at(-1);
    const far = allowed && (price < good.seen[0] || price > good.seen[1]);
    field.ariaInvalid = String(!allowed);
    put("range", good.range + (far ? " This is far from any that was seen, so it is a guess." : ""));
    for (const name of ["sales", "change", "gain"]) put(name, "–");
    put("interval", "");
    if (!allowed) return;
    const at = (name) => between(good.price, good[name], price);
    put("sales", written(at("sales"), good.decimals, "auto"));
    if (!good.change) return;
    const change = at("change");
    const [below, above] = ["below", "above"].map((side) => Math.sqrt(Math.max(at(side), 0)));
    put("change", written(change, decimals));
    if (price !== good.new) put("interval", `95%: ${written(change - below, decimals)} to ${written(change + above, decimals)}`);
    if (gain !== null) put("gain", written(gain + change, decimals));
  }

  const begin = () => ((field.value = goods[choice.selectedIndex].written), update());
  choice.addEventListener("change", begin);
  field.addEventListener("input", update);
  field.form.addEventListener("reset", (event) => (event.preventDefault(), begin()));
  field.form.addEventListener("submit", (event) => event.preventDefault());
  begin();
  section.hidden = false;
}

document.querySelectorAll("#what-if").forEach(connect);
