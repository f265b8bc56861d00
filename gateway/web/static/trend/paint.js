// Paints a trend's picture on a canvas: the axes, then lines or a heat map, then the marks.

import { dayText, decimal, minuteText, clockText, t } from "../common/language.js";
import { gateway } from "../gateway.js";
import { LOWEST_ALARM } from "../status.js";

export const MARGIN = { left: 46, right: 8, top: 16, bottom: 24 };
export const FULL_DEVIATION = 10; // The heat map's strongest colour, in kelvin.
const SECONDS = [5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 432000, 864000];
const COLOURS = ["#2478d0", "#e07b12", "#22994f", "#d6403a", "#9265cf", "#12a0ab", "#cf58a5", "#8d8a1c"];
export const [COLD, HOT, STEADY, ALARM] = ["#1f6fd0", "#dd3d1e", "#58b07a", "#d42a1e"];
const DAY = 86_400_000;

export const colourOf = (index) => COLOURS[index] ?? `hsl(${Math.round(index * 137.5) % 360} 60% ${42 + (index % 3) * 7}%)`;

function levelsBetween(low, high) {
  const rough = (high - low) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

// Round local times, at least 75 pixels apart.
function timeMarks(from, to, width) {
  const step = 1000 * (SECONDS.find((seconds) => (seconds * 1000 * width) / (to - from) > 75) ?? SECONDS.at(-1));
  const offsetAt = (time) => new Date(time).getTimezoneOffset() * 60_000;
  const marks = [];
  for (let local = Math.ceil((from - offsetAt(from)) / step) * step; local + offsetAt(to) <= to; local += step) {
    const time = local + offsetAt(local + offsetAt(from));
    if (local % DAY === 0) marks.push([time, dayText(time)]);
    else marks.push([time, step < 60_000 ? clockText(time) : minuteText(time)]);
  }
  return marks;
}

class Painter {
  constructor(canvas, data, from, to) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    this.pen = canvas.getContext("2d");
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = "12px system-ui, sans-serif";
    this.ink = getComputedStyle(canvas).color;
    this.width = width - MARGIN.left - MARGIN.right;
    this.height = height - MARGIN.top - MARGIN.bottom;
    Object.assign(this, { data, from, to });
  }

  x(time) {
    return MARGIN.left + ((time - this.from) / (this.to - this.from)) * this.width;
  }

  // The place of a step's start, or of a share of the way to its end.
  stepX(index, share = 0) {
    const { edges } = this.data;
    return this.x(share ? edges[index] + share * (edges[index + 1] - edges[index]) : edges[index]);
  }

  box(colour, alpha, x, y, width, height) {
    Object.assign(this.pen, { fillStyle: colour, globalAlpha: alpha });
    this.pen.fillRect(x, y, width, height);
  }

  text(text, x, y, textAlign) {
    Object.assign(this.pen, { fillStyle: this.ink, globalAlpha: 1, textAlign });
    this.pen.fillText(text, x, y);
  }

  timeAxis() {
    for (const [time, label] of timeMarks(this.from, this.to, this.width)) {
      const x = Math.round(this.x(time));
      this.box(this.ink, 0.15, x, MARGIN.top, 1, this.height + 4);
      if (x < MARGIN.left + this.width - 12) this.text(label, x, MARGIN.top + this.height + 18, "center");
    }
  }

  clip() {
    this.pen.beginPath();
    this.pen.rect(MARGIN.left, 0, this.width, MARGIN.top + this.height + 1);
    this.pen.clip();
  }

  // Returns the function that gives a value's height, or null if there is no value.
  valueAxis(allSeries) {
    let [low, high] = [Infinity, -Infinity];
    for (const { min, max } of allSeries) {
      for (let index = 0; index < min.length; index++) {
        if (min[index] !== null) [low, high] = [Math.min(low, min[index]), Math.max(high, max[index])];
      }
    }
    if (low > high) return null;
    const margin = Math.max(0.5, Math.abs(high) / 1000);
    const levels = levelsBetween(low >= 0 ? Math.max(0, low - margin) : low - margin, high + margin);
    const y = (value) => MARGIN.top + this.height * (1 - (value - levels[0]) / (levels.at(-1) - levels[0]));
    for (const level of levels) {
      this.box(this.ink, 0.15, MARGIN.left, Math.round(y(level)), this.width, 1);
      this.text(decimal(level), MARGIN.left - 6, y(level) + 4, "right");
    }
    return y;
  }

  // The line passes through both extremes of every step, and breaks at every gap.
  line({ min, max, last, status }, y, colour, dashes = []) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour, globalAlpha: 1, lineWidth: 1.4, lineJoin: "round" });
    pen.setLineDash(dashes);
    pen.beginPath();
    let previous = null;
    for (let index = 0; index < min.length; index++) {
      const endsInGap = min[index] === null || last?.[index] === null;
      if (!endsInGap && status?.[index].startsWith("Bad")) previous = null;
      const falls = previous !== null && Math.abs(max[index] - previous) < Math.abs(min[index] - previous);
      const [first, second] = falls ? [max[index], min[index]] : [min[index], max[index]];
      if (first !== null) {
        if (previous === null) pen.moveTo(this.stepX(index, 0.25), y(first));
        else pen.lineTo(this.stepX(index, 0.25), y(first));
        pen.lineTo(this.stepX(index, 0.75), y(second));
      }
      previous = endsInGap ? null : second;
    }
    pen.stroke();
  }

  band({ min, max }, y, colour) {
    Object.assign(this.pen, { fillStyle: colour, globalAlpha: 0.13 });
    this.pen.beginPath();
    min.forEach((lowest, index) => {
      const x = this.stepX(index);
      if (lowest !== null) this.pen.rect(x, y(max[index]), this.stepX(index + 1) - x, y(lowest) - y(max[index]));
    });
    this.pen.fill();
  }

  lines(lines) {
    const y = this.valueAxis(lines.flatMap((line) => [line.values, line.target, line.band]).filter(Boolean));
    if (!y) return false;
    this.clip();
    for (const { band, colour } of lines) if (band) this.band(band, y, colour);
    for (const { target, colour } of lines) if (target) this.line(target, y, colour, [5, 4]);
    for (const { values, colour } of lines) if (values) this.line(values, y, colour);
    return true;
  }

  heatMap(rows) {
    const rowHeight = this.height / rows.length;
    const top = (index) => Math.round(MARGIN.top + index * rowHeight);
    const labelled = Math.ceil(15 / rowHeight);
    rows.forEach(({ zone }, index) => index % labelled === 0 && this.text(zone.number, MARGIN.left - 6, top(index + 0.5) + 4, "right"));
    this.clip();
    rows.forEach(({ deviation, target }, row) => {
      const height = top(row + 1) - top(row) - (rowHeight > 7 ? 1 : 0);
      deviation.forEach((value, index) => {
        const [left, right] = [index, index + 1].map((each) => Math.round(this.stepX(each)));
        const cell = [left, top(row), Math.max(1, right - left), height];
        if (target.off[index]) this.box(this.ink, 0.45, ...cell);
        if (value === null) return;
        this.box(STEADY, 0.16, ...cell);
        this.box(value < 0 ? COLD : HOT, Math.min(1, Math.abs(value) / FULL_DEVIATION), ...cell);
      });
    });
    return rows.some(({ deviation, target }) => target.off.includes(true) || deviation.some((value) => value !== null));
  }

  marks(alarms) {
    for (const alarm of alarms.toSorted((one, other) => one.severity - other.severity)) {
      const [left, right] = [this.x(Date.parse(alarm.came)), this.x(alarm.went ? Date.parse(alarm.went) : this.to)];
      const colour = alarm.severity >= LOWEST_ALARM ? ALARM : "#e09a1a";
      this.box(colour, 1, left, 3, Math.max(4, right - left), 7);
      this.box(colour, 0.5, left, 3, 1, MARGIN.top + this.height - 3);
    }
  }

  // Shades the steps that the demo has made up.
  simulatedPart() {
    const statuses = this.data?.series.values().next().value?.status ?? [];
    const first = statuses.indexOf("UncertainSimulatedValue");
    if (first < 0 || !gateway.demo) return;
    const [left, right] = [this.stepX(first), Math.min(this.x(Date.parse(gateway.demo.started)), MARGIN.left + this.width)];
    this.box("#8a6fd1", 0.07, left, MARGIN.top, right - left, this.height);
    this.text(t("simulated history"), right - 6, MARGIN.top + this.height - 7, "right");
  }
}

// `picture` has `data`, `alarms`, and `lines` or `rows`. Returns whether it held any value.
export function paint(canvas, picture, from, to) {
  const painter = new Painter(canvas, picture.data, from, to);
  painter.timeAxis();
  const hasValues = picture.rows ? painter.heatMap(picture.rows) : painter.lines(picture.lines);
  painter.clip();
  painter.marks(picture.alarms);
  painter.simulatedPart();
  return hasValues;
}
