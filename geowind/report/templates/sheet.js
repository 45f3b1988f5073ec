// What the report and the viewer share: the sheet of a site, and the legend.
// Text from users' files is only ever put in text nodes.
"use strict";

const Sheet = (() => {
  const INK = "#1f6f8b";
  const PALE_INK = "#b9d5df";
  const ACCENT = "#c2610c";
  const RULE = "#d3dae0";
  const QUIET = "#55626d";
  const STATION_HEIGHT = 10;
  const EARTH_RADIUS_KM = 6371;
  const COMPASS_POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
  const MONTHS = "January February March April May June July August September October November December".split(" ");
  const NEAREST_STATIONS = 4;
  const FARTHEST_TOWN_KM = 500;
  // The plotting area within a chart of 340 by 190.
  const FRAME = { left: 38, right: 330, top: 12, bottom: 154 };

  // Elements and numbers

  function filled(node, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(...children.filter((child) => child || child === 0));
    return node;
  }

  const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

  const shape = (tag, attributes = {}, ...children) =>
    filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

  const known = Number.isFinite;

  function number(value, digits = 0) {
    if (!known(value)) return "–";
    const text = value.toLocaleString("en-CA", { minimumFractionDigits: digits, maximumFractionDigits: digits });
    return text.replaceAll(",", "\u202f"); // a comma is the decimal mark in French
  }

  function quantity(value, units) {
    if (!known(value)) return "–";
    if (units === "°") return `${number(value)}°`;
    let digits = 3;
    if (Math.abs(value) >= 1) digits = 2;
    if (Math.abs(value) >= 100) digits = 0;
    return `${number(value, digits)}\u00a0${units}`.trim();
  }

  function coordinates({ lon, lat }, digits = 4) {
    const north = `${Math.abs(lat).toFixed(digits)}°\u00a0${lat < 0 ? "S" : "N"}`;
    const east = `${Math.abs(lon).toFixed(digits)}°\u00a0${lon < 0 ? "W" : "E"}`;
    return `${north}, ${east}`;
  }

  const radians = (degrees) => (degrees * Math.PI) / 180;

  const compassPoint = (degrees) => COMPASS_POINTS[Math.round((degrees + 360) / 45) % 8];

  function kilometresBetween(first, second) {
    const northward = Math.sin(radians(second.lat - first.lat) / 2);
    const eastward = Math.sin(radians(second.lon - first.lon) / 2);
    const haversine = northward ** 2 + Math.cos(radians(first.lat)) * Math.cos(radians(second.lat)) * eastward ** 2;
    return 2 * EARTH_RADIUS_KM * Math.asin(Math.min(1, Math.sqrt(haversine)));
  }

  function directionFrom(origin, place) {
    const eastward = (((place.lon - origin.lon + 540) % 360) - 180) * Math.cos(radians(origin.lat));
    return compassPoint((Math.atan2(eastward, place.lat - origin.lat) * 180) / Math.PI);
  }

  // Round numbers from 0 to at least `largest`.
  function axisTicks(largest) {
    const power = 10 ** Math.floor(Math.log10(largest / 6));
    const step = power * [1, 2, 5, 10].find((factor) => largest / (factor * power) <= 6);
    return Array.from({ length: Math.ceil(largest / step) + 1 }, (_, count) => +(count * step).toPrecision(6));
  }

  // Charts

  const label = (x, y, text, anchor = "middle", fill = QUIET) => shape("text", { x, y, "text-anchor": anchor, fill }, text);

  // Axes from 0, and the functions that place a value on them. With `names`, the axis across is of steps one unit wide.
  function chart(id, description, across, up) {
    const columns = across.names ? [across.largest] : axisTicks(across.largest);
    const rows = axisTicks(up.largest);
    const x = (value) => FRAME.left + ((FRAME.right - FRAME.left) * value) / columns.at(-1);
    const y = (value) => FRAME.bottom - ((FRAME.bottom - FRAME.top) * value) / rows.at(-1);
    const svg = shape("svg", { id, viewBox: "0 0 340 190", role: "img", "aria-label": description });
    for (const tick of rows) {
      svg.append(shape("line", { x1: FRAME.left, x2: FRAME.right, y1: y(tick), y2: y(tick), stroke: RULE }));
      svg.append(label(FRAME.left - 4, y(tick) + 4, `${tick}\u202f${up.units}`, "end"));
    }
    const ticks = across.names?.map((name, step) => [step + 0.5, name]) ?? columns.map((tick) => [tick, tick]);
    for (const [tick, text] of ticks) svg.append(label(x(tick), FRAME.bottom + 14, text));
    svg.append(label((FRAME.left + FRAME.right) / 2, 185, across.title));
    const points = (pairs) => pairs.map(([first, second]) => `${x(first)},${y(second)}`).join(" ");
    return { svg, x, y, points, right: columns.at(-1) };
  }

  // Percent of all hours in each metre per second.
  function weibullCurve({ scale, shapeFactor }, calm, fastest) {
    return Array.from({ length: 80 }, (_, step) => {
      const speed = (fastest * (step + 1)) / 80;
      const ratio = speed / scale;
      const density = (shapeFactor / scale) * ratio ** (shapeFactor - 1) * Math.exp(-(ratio ** shapeFactor));
      return [speed, 100 * (1 - calm) * density];
    });
  }

  function distribution(site, layers) {
    const { values } = site;
    const calm = values.calm_fraction ?? 0;
    const weibulls = [{ height: STATION_HEIGHT, suffix: "", colour: INK }];
    if (site.suffix) weibulls.push({ height: site.height, suffix: site.suffix, colour: ACCENT });
    const drawn = weibulls
      .map((one) => ({ ...one, scale: values[`weibull_scale${one.suffix}`], shapeFactor: values[`weibull_shape${one.suffix}`] }))
      .filter((one) => one.scale > 0 && one.shapeFactor > 0);
    const kernel = layers.kernel_cdf;
    const cdf = kernel ? kernel.levels.map((speed, band) => [speed, values[kernel.columns[band]]]) : [];
    if (!drawn.length && !cdf.length) return null;

    const fastest = drawn.length ? 2.3 * Math.max(...drawn.map((one) => one.scale)) : cdf.at(-1)[0];
    const bars = cdf.map(([speed, share], band) => {
      const [slower, shareSlower] = cdf[band - 1] ?? [0, 0];
      return { from: slower, to: speed, percent: Math.max(0, (100 * (share - shareSlower)) / (speed - slower)) };
    });
    const curves = drawn.map((one) => weibullCurve(one, calm, axisTicks(fastest).at(-1)));
    const tallest = Math.max(1, ...bars.map((bar) => bar.percent), ...curves.flat().map(([, percent]) => percent));
    const { svg, x, y, points, right } = chart(
      "chart",
      "Distribution of wind speed",
      { largest: fastest, title: "Wind speed, m/s" },
      { largest: tallest, units: "%" },
    );
    const histogram = shape("g", { id: "kernel", fill: PALE_INK, "data-values": JSON.stringify(cdf) });
    for (const { from, to, percent } of bars.filter((bar) => bar.to <= right)) {
      const width = Math.max(x(to) - x(from) - 1, 0.5);
      histogram.append(shape("rect", { x: x(from) + 0.5, y: y(percent), width, height: y(0) - y(percent) }));
    }
    svg.append(histogram);
    drawn.forEach((one, index) => {
      const line = { points: points(curves[index]), fill: "none", stroke: one.colour, "stroke-width": 2 };
      const name = `${one.height} m: A ${number(one.scale, 1)} m/s, k ${number(one.shapeFactor, 2)}`;
      svg.append(shape("polyline", line), label(FRAME.right, 26 + 14 * index, name, "end", one.colour));
    });
    const notes = ["The share of hours in each 1 m/s."];
    if (cdf.length) notes.push("Bars are the smoothed kernel distribution at 10 m.");
    if (drawn.length) notes.push("Lines are the Weibulls of the hours that are not calm.");
    if (known(values.calm_fraction)) notes.push(`It is calm ${number(100 * calm)}\u00a0% of the time.`);
    return part("Distribution", svg, element("p", { class: "note" }, notes.join(" ")));
  }

  function rose({ values }, layers) {
    const layer = layers.sector_frequency;
    if (!layer) return null;
    const shares = layer.columns.map((column) => values[column]);
    if (!shares.every(known)) return null;
    const centre = { x: 170, y: 95 };
    const radius = 76;
    const outerShare = Math.ceil(20 * Math.max(...shares)) / 20;
    const at = (length, degrees) => [centre.x + length * Math.sin(radians(degrees)), centre.y - length * Math.cos(radians(degrees))];
    const svg = shape("svg", { id: "rose", viewBox: "0 0 340 190", role: "img", "aria-label": "Wind rose" });
    for (const ring of [0.5, 1]) svg.append(shape("circle", { cx: centre.x, cy: centre.y, r: ring * radius, fill: "none", stroke: RULE }));
    const halfWidth = (0.9 * 180) / shares.length;
    layer.levels.forEach((direction, sector) => {
      const length = (radius * shares[sector]) / outerShare;
      const corners = [at(0, 0), ...[-halfWidth, 0, halfWidth].map((aside) => at(length, direction + aside))];
      const title = shape("title", {}, `${direction}°: ${number(100 * shares[sector], 1)} % of hours`);
      svg.append(shape("polygon", { points: corners.join(" "), fill: INK, "data-share": shares[sector] }, title));
    });
    for (const direction of [0, 90, 180, 270]) {
      const [x, y] = at(radius + 10, direction);
      svg.append(label(x, y + 4, compassPoint(direction)));
    }
    svg.append(label(...at(radius + 5, 45), `${Math.round(100 * outerShare)}\u202f% of hours`, "start"));
    const from = (degrees) => `${compassPoint(degrees)} (${number(degrees)}°)`;
    let note = "Where the wind comes from.";
    if (known(values.prevailing_direction) && known(values.energy_direction)) {
      note = `Most hours come from the ${from(values.prevailing_direction)}, and most energy from the ${from(values.energy_direction)}.`;
    }
    return part("Wind rose", svg, element("p", { class: "note" }, note));
  }

  // A site's indices by month or by hour: at its hub, or else at the highest level that has them.
  function cycle(site, layers, name) {
    const values = { ...site.values, ...site.cycles };
    const levels = name === "month" ? MONTHS.map((_, month) => month + 1) : [...Array(24).keys()];
    const indices = (quantity, height) => {
      const row = levels.map((level) => values[`${quantity}_index_by_${name}${height === STATION_HEIGHT ? "" : `_${height}m`}_${level}`]);
      return row.every(known) ? row : null;
    };
    const mapped = Object.values(layers).filter((layer) => layer.dimension === name).map((layer) => layer.height);
    const height = [site.height, Math.max(...mapped)].find((one) => indices("speed", one) || indices("energy", one));
    if (!height) return null;
    const bars = indices("energy", height);
    const lines = [{ height, colour: height === STATION_HEIGHT ? INK : ACCENT }];
    if (height !== STATION_HEIGHT) lines.unshift({ height: STATION_HEIGHT, colour: INK });
    const drawn = lines.map((line) => ({ ...line, row: indices("speed", line.height) })).filter((line) => line.row);

    const largest = 100 * Math.max(...(bars ?? []), ...drawn.flatMap((line) => line.row));
    const names = name === "month" ? MONTHS.map((month) => month[0]) : levels.map((hour) => (hour % 3 ? "" : hour));
    const across = { largest: levels.length, names, title: name === "month" ? "Month" : "Hour, in local mean solar time" };
    const { svg, x, y, points } = chart(`by-${name}`, `Wind by ${name}`, across, { largest, units: "%" });
    bars?.forEach((index, step) => {
      const box = { x: x(step) + 0.5, y: y(100 * index), width: x(1) - x(0) - 1, height: y(0) - y(100 * index) };
      const title = shape("title", {}, `${bandName({ dimension: name, levels }, step)}: ${number(100 * index)} %`);
      svg.append(shape("rect", { ...box, fill: PALE_INK, "data-index": index }, title));
    });
    svg.append(shape("line", { x1: FRAME.left, x2: FRAME.right, y1: y(100), y2: y(100), stroke: QUIET, "stroke-dasharray": "3 3" }));
    drawn.forEach(({ row, colour, height }, count) => {
      const line = { points: points(row.map((index, step) => [step + 0.5, 100 * index])), fill: "none", stroke: colour, "stroke-width": 2 };
      svg.append(shape("polyline", line), label(FRAME.left + 6, FRAME.bottom - 6 - 14 * count, `Speed at ${height} m`, "start", colour));
    });
    const note = `Shares of the year's mean.${bars ? ` Bars are the turbine's output at ${height}\u00a0m.` : ""}`;
    return part(name === "month" ? "Months" : "Hours", svg, element("p", { class: "note" }, note));
  }

  // The mean speed and its interval at each height that the map has.
  function mappedProfile({ values }, layers) {
    return Object.values(layers)
      .filter((layer) => /^mean_speed(_[\d.]+m)?$/.test(layer.name))
      .map((layer) => {
        const suffix = layer.name.replace("mean_speed", "");
        const [low, high] = [values[`mean_speed_low${suffix}`], values[`mean_speed_high${suffix}`]];
        return { height: layer.height, mean: values[layer.name], low, high };
      })
      .sort((first, second) => first.height - second.height);
  }

  function profile(site, layers) {
    const isComputed = site.profile?.length > 0;
    const levels = isComputed ? site.profile : mappedProfile(site, layers);
    if (levels.length < 2) return null;
    const { svg, x, y, points } = chart(
      "profile",
      "Mean speed by height",
      { largest: Math.max(1, ...levels.map((level) => level.high ?? level.mean)), title: "Mean wind speed, m/s" },
      { largest: levels.at(-1).height, units: "m" },
    );
    const bounded = levels.filter((level) => known(level.low) && known(level.high));
    const along = (end, some) => some.map((level) => [level[end], level.height]);
    if (isComputed) {
      const outline = [...along("low", bounded), ...along("high", bounded).reverse()];
      svg.append(shape("polygon", { points: points(outline), fill: PALE_INK, opacity: 0.7 }));
      svg.append(shape("polyline", { points: points(along("mean", levels)), fill: "none", stroke: INK, "stroke-width": 2 }));
    } else {
      for (const { low, high, height } of bounded) {
        svg.append(shape("line", { x1: x(low), x2: x(high), y1: y(height), y2: y(height), stroke: PALE_INK, "stroke-width": 8 }));
      }
    }
    for (const { mean, height } of levels.filter((level) => !isComputed || [STATION_HEIGHT, site.height].includes(level.height))) {
      const colour = height === site.height ? ACCENT : INK;
      svg.append(shape("circle", { cx: x(mean), cy: y(height), r: 3.5, fill: colour }));
      svg.append(label(x(mean) - 7, y(height) - 3, number(mean, 1), "end", colour));
    }
    const note = `${bounded.length ? "The band is the 90 % interval. " : ""}Above 10 m the speed is extrapolated.`;
    return part("Speed by height", svg, element("p", { class: "note" }, note));
  }

  // Figures and tables

  const part = (title, ...content) => element("section", { class: "part" }, element("h3", {}, title), ...content);

  function table(id, headings, rows) {
    const head = element("tr", {}, ...headings.map((heading) => element("th", { scope: "col" }, heading)));
    const body = rows.map((cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell))));
    return element("table", { id }, element("thead", {}, head), element("tbody", {}, ...body));
  }

  // One of the large numbers that a sheet opens with. `value` is exact, for programs; `text` is rounded, for people.
  function figure({ name, value, text, units, title, note }) {
    if (!known(value)) return null;
    const size = element("strong", {}, text, element("small", {}, `\u00a0${units}`));
    const attributes = { class: "figure", "data-name": name, "data-value": value };
    return element("div", attributes, element("span", {}, title), size, note && element("span", { class: "note" }, note));
  }

  function leadingFigures({ values, height, suffix }) {
    const named = (name) => ({ name: name + suffix, value: values[name + suffix] });
    const at = (name) => values[name + suffix];
    const hasInterval = known(at("mean_speed_low")) && known(at("mean_speed_high"));
    const interval = `90 % interval: ${number(at("mean_speed_low"), 1)}–${number(at("mean_speed_high"), 1)}`;
    const energyNote = known(at("net_energy_p50"))
      ? `Net: P50 ${number(at("net_energy_p50"))}, P90 ${number(at("net_energy_p90"))}`
      : "Before wakes and losses";
    return element(
      "div",
      { class: "leading" },
      figure({ ...named("mean_speed"), text: number(at("mean_speed"), 1), units: "m/s", title: `Mean speed at ${height} m`, note: hasInterval && interval }),
      figure({ ...named("power_density"), text: number(at("power_density")), units: "W/m²", title: known(at("mean_speed")) ? "Power density" : `Power density at ${height} m` }),
      figure({ ...named("capacity_factor"), text: number(100 * at("capacity_factor")), units: "%", title: "Gross capacity factor" }),
      figure({ ...named("annual_energy"), text: number(at("annual_energy")), units: "MWh", title: "Gross energy a year", note: energyNote }),
    );
  }

  function extremes({ values }, layers) {
    if (!layers.extreme_speed) return null;
    const rows = layers.extreme_speed.levels.map((period) => {
      const [speed, low, high] = ["", "_low", "_high"].map((end) => values[`extreme_speed${end}_${period}`]);
      return [`${period} years`, `${number(speed)} m/s`, known(low) ? `${number(low)} to ${number(high)}` : "–"];
    });
    const note = "These are hourly reports at 10 m, and not gusts. They are no design values.";
    return part("Extreme speeds", table("extreme-speeds", ["Once in", "Speed", "90 % interval"], rows), element("p", { class: "note" }, note));
  }

  function nearestStations(site, stations) {
    return stations
      .filter((station) => known(station.observed))
      .map((station) => ({ ...station, kilometres: kilometresBetween(site, station) }))
      .sort((first, second) => first.kilometres - second.kilometres)
      .slice(0, NEAREST_STATIONS);
  }

  function stationTable(site, nearest) {
    if (!nearest.length) return null;
    const rows = nearest.map((station) => [
      known(station.height_m) && station.height_m !== STATION_HEIGHT ? `${station.name}, at ${station.height_m} m` : station.name,
      station.kilometres < 0.5 ? "here" : `${number(station.kilometres)}\u00a0km\u00a0${directionFrom(site, station)}`,
      number(station.observed, 1),
      number(station.predicted, 1),
    ]);
    const note = "Mean speeds in m/s. Each station was predicted by a model that had not seen it.";
    return part("Nearest stations", table("station", ["Station", "Distance", "Observed", "Predicted"], rows), element("p", { class: "note" }, note));
  }

  const isAtSea = (site) => site.is_open_water || site.values.sea_wind_share > 0.5;

  function trust(site, nearest, rmse) {
    const { values } = site;
    const sentences = [];
    if (values.applicable === 1 && !isAtSea(site)) sentences.push("The model has learnt from stations in places like this one.");
    if (values.applicable === 0) sentences.push("The model has learnt from no station in a place like this one.");
    if (values.sea_wind_share > 0) {
      sentences.push(`The study's raster of sea wind, corrected near buoys and islets, decides ${number(100 * values.sea_wind_share)}\u00a0% of the mean speed here.`);
    }
    if (isAtSea(site)) sentences.push("Sea ice is not modelled.");
    if (values.built_in_share > 0) {
      sentences.push(`Built-in knowledge of terrain, learnt in Europe, decides ${number(100 * values.built_in_share)}\u00a0% of the mean speed here.`);
    }
    if (known(rmse) && !isAtSea(site)) sentences.push(`At stations that it has not seen, it misses the mean speed at 10 m by about ${number(rmse, 2)}\u00a0m/s.`);
    if (nearest[0]?.kilometres > 100) sentences.push(`The nearest station is ${number(nearest[0].kilometres)} km away.`);
    sentences.push("The figures are for screening, and are no substitute for a mast.");
    return part("How far to trust it", element("p", {}, sentences.join(" ")));
  }

  function allValues({ values }, layers) {
    const rows = Object.values(layers)
      .filter((layer) => !layer.levels.length && layer.name in values)
      .map((layer) => {
        const cells = [layer.title, quantity(values[layer.name], layer.units)].map((text) => element("td", {}, text));
        return element("tr", { "data-layer": layer.name, "data-value": values[layer.name] }, ...cells);
      });
    return element("details", {}, element("summary", {}, "Every layer"), element("table", { id: "values" }, ...rows));
  }

  function heading(site) {
    const facts = [];
    let title = coordinates(site, site.digits);
    const kilometres = site.town ? kilometresBetween(site.town, site) : Infinity;
    if (kilometres <= FARTHEST_TOWN_KM) {
      const name = `${site.town.name}, ${site.town.region}`;
      facts.push(title);
      title = kilometres < 2 ? name : `${number(kilometres)} km ${directionFrom(site.town, site)} of ${name}`;
    }
    if (known(site.elevation)) facts.push(`elevation ${number(site.elevation)} m`);
    return [element("h2", { id: "where" }, title), element("p", { class: "note" }, facts.join(" · "))];
  }

  /**
   * Draw the sheet of a site into two elements, between which a page may put controls of its own.
   *
   * `site` has `lon`, `lat` and `values`, which are the columns of `geowind point`. It may have a `hubHeight` (and then
   * columns that end in `_hub`), a `profile`, the `cycles` at the hub, `is_open_water`, a `town`, an `elevation`,
   * some `cautions`, and the `digits` of its position.
   * `map` has the `layers` and the `stations` as report/legends.py and report/stations.py give them, and the `rmse`.
   */
  function show(summary, details, site, map) {
    const layers = Object.fromEntries(map.layers.map((layer) => [layer.name, layer]));
    const cautions = [...(site.cautions ?? [])];
    if (site.values.built_in_share > 0.5) {
      cautions.push("No station can check this place. Its wind comes from built-in knowledge of terrain, and its interval is wide.");
    } else if (site.values.applicable === 0 && site.is_open_water) {
      cautions.push("Nothing in the study tells the wind on this water. These values are a guess from the land.");
    } else if (site.values.applicable === 0) {
      cautions.push("No station resembles this place. Trust neither its values nor their intervals.");
    }
    summary.replaceChildren(...heading(site), element("p", { id: "caution" }, cautions.join(" ")));
    details.replaceChildren();
    if (!Object.values(site.values).some(known)) return;

    const highest = mappedProfile(site, layers).at(-1)?.height ?? Math.max(...map.layers.map((layer) => layer.height ?? 0));
    let level = { height: highest, suffix: highest === STATION_HEIGHT ? "" : `_${highest}m` };
    if ("mean_speed_hub" in site.values) level = { height: site.hubHeight, suffix: "_hub" };
    const atLevel = { ...site, ...level };
    const nearest = nearestStations(site, map.stations);
    summary.append(leadingFigures(atLevel));
    filled(details, {}, [
      distribution(atLevel, layers),
      rose(atLevel, layers),
      profile(atLevel, layers),
      cycle(atLevel, layers, "month"),
      cycle(atLevel, layers, "hour"),
      extremes(atLevel, layers),
      stationTable(atLevel, nearest),
      trust(atLevel, nearest, map.rmse),
      allValues(atLevel, layers),
    ]);
  }

  /** Draw a layer's colours over `ticks`, which are evenly spaced from the lowest value to the highest. */
  function legend(target, layer, ticks, title) {
    const ramp = element("div", { class: "ramp" });
    ramp.style.background = `linear-gradient(90deg, ${layer.colours.map((colour) => `rgb(${colour})`)})`;
    const digits = Math.max(...ticks.map((tick) => (String(tick).split(".")[1] ?? "").length));
    const labels = ticks.map((tick, index) => {
      const text = element("span", {}, number(tick, Math.min(digits, 4)));
      text.style.left = `${(100 * index) / (ticks.length - 1)}%`;
      return text;
    });
    const caption = layer.units ? `${title}, ${layer.units}` : title;
    target.replaceChildren(element("div", { class: "caption" }, caption), ramp, element("div", { class: "ticks" }, ...labels));
  }

  /** Name one band of a layer, such as "50 years". */
  function bandName(layer, band) {
    const level = layer.levels[band];
    const names = {
      probability: `${+(100 * level).toFixed(2)} %`,
      speed: `${level} m/s`,
      sector: `from ${+level.toFixed(1)}°`,
      return_period: `${level} years`,
      month: MONTHS[level - 1],
      hour: `${level}:00 to ${level + 1}:00`,
    };
    return names[layer.dimension] ?? String(level);
  }

  return { bandName, element, figure, known, legend, number, quantity, show };
})();
