// A device's trend. It decides what to show, keeps that loaded, and draws the controls around the plot.

import { deviceUrl, problemText } from "../common/api.js";
import { bind, button, field, h, redraw, segments, select } from "../common/dom.js";
import { momentText, t } from "../common/language.js";
import { exportDialog } from "../export.js";
import { gateway } from "../gateway.js";
import { LOWEST_WARNING, isNumeric, pathLabel, zoneLabel } from "../status.js";
import { MEMBERS, TARGET_MEMBERS, bandOf, deviationOf, loadHistory, pathsOf, targetOf, windowQuery } from "./data.js";
import { colourOf, paint } from "./paint.js";
import { heatLegend, lineLegend, readout } from "./readout.js";
import { seenHistory } from "./seen.js";
import { MINUTE, TimeWindow } from "./window.js";

const SPANS = [[15, "15 min"], [60, "1 h"], [480, "8 h"], [1440, "24 h"], [10080, t("7 d")], [43200, t("30 d")]];
const MOST_WITH_SETPOINT = 4;
const MOST_AS_LINES = 24; // With more zones, the trend opens as a heat map.
const MOST_STEPS = 60_000; // Of all series in one answer.
const FIRST_CHOICE = /(ActualFrequency|ActualSpeed)$/;

const isPlottable = (point) => point.unit && isNumeric(point) && (point.recorded || !gateway.history);

function choicesOf(device) {
  const zoneChoices = [
    device.zones.length > 0 && ["actual", t("Temperature")],
    device.zones.length > 1 && ["heat", t("Deviation map")],
    device.zones.some((zone) => zone.output) && ["output", t("Heating output")],
  ];
  const points = device.points.filter((point) => isPlottable(point) && !point.path.startsWith("Communication."));
  points.sort((one, other) => FIRST_CHOICE.test(other.path) - FIRST_CHOICE.test(one.path));
  return [...zoneChoices.filter(Boolean), ...points.map((point) => [point.path, pathLabel(device, point.path)])];
}

export class Trend {
  window = new TimeWindow();
  choice = null;
  #hidden = new Set();
  #data = null;
  #problem = "";
  #asked = { key: "", next: 0, busy: false, answered: "" };
  #isBehind = true; // The data is for another window or choice, so an empty part may not be a gap.
  #picture = null;
  #painted = {};

  constructor(name, selection) {
    this.name = name;
    this.selection = selection;
  }

  // What the choice and the selected zones ask for: its `paths`, and its `lines` or the `zones` of a heat map.
  #plan(device, choices) {
    const selected = device.zones.filter((zone) => this.selection.has(zone.path));
    const zones = selected.length ? selected : device.zones;
    let { choice } = this;
    if (!choices.some(([each]) => each === choice)) choice = zones.length > MOST_AS_LINES ? "heat" : choices[0][0];
    if (choice === "heat") return { choice, zones, paths: pathsOf(zones, ["actual", ...TARGET_MEMBERS]) };
    if (!Object.hasOwn(MEMBERS, choice)) {
      const { unit } = device.points.find((point) => point.path === choice);
      return { choice, unit, zones: selected, paths: [choice], lines: [{ path: choice, label: pathLabel(device, choice), colour: colourOf(0) }] };
    }
    const withTarget = choice === "actual" && zones.length <= MOST_WITH_SETPOINT;
    const members = withTarget ? [choice, ...TARGET_MEMBERS, "upper_tolerance", "lower_tolerance"] : [choice];
    const lines = zones.map((zone, index) => ({ zone, path: `${zone.path}.${MEMBERS[choice]}`, label: zoneLabel(zone), colour: colourOf(index) }));
    return { choice, unit: choice === "actual" ? "°C" : "%", zones, paths: pathsOf(zones, members), lines, withTarget };
  }

  // One request is under way at a time, so a drag or a slow disk cannot pile them up.
  async #keepLoaded({ paths }) {
    const { span, end, from, to } = this.window;
    const points = Math.round(Math.min(Math.max(innerWidth / 2, 200), 600, span / 1000, MOST_STEPS / paths.length));
    const key = [span, end, points, paths].join();
    const asked = this.#asked;
    this.#isBehind = key !== asked.answered;
    const isCurrent = key === asked.key && (Date.now() < asked.next || (end !== null && !this.#problem));
    if (asked.busy || isCurrent) return;
    Object.assign(asked, { key, busy: true });
    const began = Date.now();
    // Steps that keep their borders keep the picture still while the window follows the clock.
    const step = Math.ceil(span / points / 1000) * 1000;
    const [start, stop] = [Math.floor(from / step) * step, Math.ceil(to / step) * step];
    try {
      const window = [paths, start, stop, (stop - start) / step];
      this.#data = await (gateway.history ? loadHistory(this.name, ...window) : seenHistory(...window));
      this.#problem = "";
    } catch (error) {
      [this.#data, this.#problem] = [null, problemText(error)];
    }
    const pause = Math.max(2000, Math.min(step, 60_000), 5 * (Date.now() - began));
    Object.assign(asked, { busy: false, answered: key, next: Date.now() + (this.#problem ? 5000 : pause) });
    redraw();
  }

  #compose(plan) {
    const data = this.#data;
    const key = [plan.choice, plan.paths, ...this.#hidden].join();
    if (!data) return null;
    if (this.#picture?.data === data && this.#picture.key === key) return this.#picture;
    const concernsPlan = (alarm) => !alarm.zone || !plan.zones.length || plan.zones.some((zone) => zone.number === alarm.zone);
    const picture = { key, data, unit: plan.unit, alarms: data.alarms.filter((alarm) => alarm.severity >= LOWEST_WARNING && concernsPlan(alarm)) };
    if (plan.lines) {
      const shown = plan.lines.filter((line) => !this.#hidden.has(line.path));
      picture.lines = shown.map((line) => {
        const target = plan.withTarget && targetOf(data, line.zone);
        return { ...line, values: data.series.get(line.path), target, band: target && shown.length === 1 && bandOf(data, line.zone, target) };
      });
    } else {
      picture.rows = plan.zones.map((zone) => {
        const target = targetOf(data, zone);
        return { zone, target, deviation: deviationOf(data, zone, target) };
      });
    }
    return (this.#picture = picture);
  }

  // The page redraws at every move of the cursor, and the canvas only when its picture would change by a pixel.
  #paintOn(canvas, picture) {
    const { from, to, span } = this.window;
    const key = [canvas.clientWidth, canvas.clientHeight, span, Math.round((to / span) * canvas.clientWidth)].join();
    const last = this.#painted;
    if (last.canvas === canvas && last.picture === picture && last.key === key) return;
    const hasValues = paint(canvas, picture ?? { lines: [], alarms: [] }, from, to);
    this.#painted = { canvas, picture, key };
    canvas.parentNode.classList.toggle("blank", !hasValues);
  }

  #export(plan) {
    const { from, to } = this.window;
    const state = { all: "" };
    const scopes = [["", t("The values of this trend")], ["all", t("All values of the device")]];
    const form = () => [h("p", null, `${momentText(from)} – ${momentText(to)}`), field(t("Values"), select(scopes, state.all, bind(state, "all")))];
    exportDialog(t("Export values"), () => `${deviceUrl(this.name)}/history?${windowQuery(from, to, state.all ? [] : plan.paths)}`, form);
  }

  #toolbar() {
    const { window } = this;
    const move = (sign, label, act) => button(sign, act, { "aria-label": label, title: label });
    const spans = SPANS.map(([minutes, label]) => [minutes * MINUTE, label]);
    return h(
      "div",
      { class: "toolbar" },
      gateway.history && segments(t("Period"), spans, window.span, (span) => window.show(span, window.end)),
      h(
        "div",
        { class: "segments" },
        move("←", t("Earlier"), () => window.pan(-0.5)),
        move("−", t("Zoom out"), () => window.zoom(2)),
        move("+", t("Zoom in"), () => window.zoom(0.5)),
        move("→", t("Later"), () => window.pan(0.5)),
        button(t("Live"), () => window.show(window.span, null), { "aria-pressed": window.end === null }),
      ),
    );
  }

  draw(device, { compact }) {
    const choices = choicesOf(device);
    if (!choices.length) return !compact && h("p", { class: "quiet" }, t("No value of this device is recorded."));
    if (!gateway.history) this.window.span = Math.min(this.window.span, 15 * MINUTE);
    const plan = this.#plan(device, choices);
    this.#keepLoaded(plan);
    const picture = this.#compose(plan);
    const flip = (path) => {
      if (!this.#hidden.delete(path)) this.#hidden.add(path);
      redraw();
    };
    const { from, to, end } = this.window;
    const note = [
      plan.unit,
      end !== null && `${momentText(from)} – ${momentText(to)}`,
      !gateway.history && t("only what this page has seen"),
    ];
    const help = t("Trend. Arrow keys move the cursor, and with Shift the time. Plus and minus zoom.");
    return h(
      "section",
      { class: compact ? "card trend" : "card trend tall" },
      h(
        "div",
        { class: "heading" },
        h("h2", null, t("Trend"), " ", h("small", null, note.filter(Boolean).join(" · "))),
        h(
          "div",
          { class: "buttons" },
          select(choices, plan.choice, bind(this, "choice"), { "aria-label": t("Value") }),
          gateway.history && button(t("Export"), () => this.#export(plan)),
        ),
      ),
      this.#toolbar(),
      h(
        "div",
        { class: "plot", tabindex: 0, role: "application", "aria-label": help, "aria-busy": this.#isBehind, ...this.window.handlers(!compact) },
        h("canvas", { ref: (canvas) => this.#paintOn(canvas, picture) }),
        h("div", { class: "empty" }, this.#isBehind ? t("Loading …") : this.#problem || t("No data")),
        !this.#isBehind && readout(picture, this.window),
      ),
      plan.lines ? lineLegend(plan.lines, this.#hidden, flip, picture) : heatLegend(),
    );
  }
}
