// What an operator can ask for. Each function takes `live`, which gives the device's newest data, and opens a review.

import { bind, field, h, redraw, segments, select } from "./common/dom.js";
import { decimal, parseDecimal, t } from "./common/language.js";
import { review } from "./review.js";
import { inWords, isGood, isNumeric, pathLabel, pointAt, pointText, unitText, valueText, zoneLabel } from "./status.js";

export const isEditable = (point) => isNumeric(point) || ["bool", "string"].includes(point.type);

function rangeProblem({ range, unit, type }, value) {
  if (type !== "double" && !Number.isInteger(value)) return t("Enter a whole number.");
  if (!range || (value >= (range[0] ?? -Infinity) && value <= (range[1] ?? Infinity))) return null;
  return t("Allowed: {} to {}", decimal(range[0] ?? -Infinity), decimal(range[1] ?? Infinity) + unitText(unit));
}

function numberEntry(point, value, typed) {
  if (typed.trim() === "") return {};
  if (Number.isNaN(value)) return { problem: t("Enter a number.") };
  return { value, text: valueText(point, value), problem: rangeProblem(point, value) };
}

// What was typed or chosen for a point, as the value, text and problem of a review's item.
function entry(point, typed) {
  if (point.type === "string") return { value: typed, text: typed };
  if (point.type !== "bool") return numberEntry(point, parseDecimal(typed), typed);
  return typed ? { value: typed === "true", text: valueText(point, typed === "true") } : {};
}

function editor(point, state, name, label) {
  const choices = point.type === "bool" ? [true, false] : point.choices && Object.keys(point.choices);
  if (choices) {
    const options = [["", "–"], ...choices.map((choice) => [choice, valueText(point, choice)])];
    return field(label, select(options, state[name], bind(state, name), { autofocus: true }));
  }
  // A phone's decimal keypad has no minus sign.
  const inputmode = isNumeric(point) && point.range?.[0] >= 0 ? "decimal" : "text";
  const input = h("input", { value: state[name], oninput: bind(state, name), inputmode, autocomplete: "off", autofocus: true });
  return field(point.unit && point.unit !== "1" ? t("{} in {}", label, point.unit) : label, input);
}

// A point that the page no longer loads keeps the value that it had when the dialog opened.
const newest = (live, point) => pointAt(live(), point.path) ?? point;

export function editPoint(live, point) {
  const state = { typed: point.type === "string" ? (point.value ?? "") : "" };
  const label = pathLabel(live(), point.path);
  return review(live(), {
    title: t("Change a value"),
    form: () => editor(point, state, "typed", t("New value")),
    items: () => [{ path: point.path, label, old: pointText(newest(live, point)), ...entry(point, state.typed) }],
  });
}

export function writePoint(live, point, value, title) {
  const item = { path: point.path, value, label: pathLabel(live(), point.path), text: valueText(point, value) };
  return review(live(), {
    title,
    verb: title,
    danger: value === false,
    items: () => [{ ...item, old: pointText(newest(live, point)) }],
  });
}

// `state` is the point that shows what the command changes, if there is one.
export function callCommand(live, command, state) {
  const typed = command.inputs.map(() => "");
  const name = inWords(command.path.split(".").at(-1));
  function item() {
    const entries = command.inputs.map((input, index) => entry(input, typed[index]));
    const isComplete = entries.every((each) => each.value !== undefined);
    return {
      path: command.path,
      label: state ? pathLabel(live(), state.path) : pathLabel(live(), command.path),
      old: state && pointText(newest(live, state)),
      value: isComplete ? entries.map((each) => each.value) : undefined,
      text: entries.length ? `${name} (${entries.map((each) => each.text ?? "–").join("; ")})` : name,
      problem: entries.find((each) => each.problem)?.problem,
    };
  }
  return review(live(), {
    title: pathLabel(live(), command.path),
    route: "call",
    verb: name,
    danger: command.urgent,
    form: () => command.inputs.map((input, index) => editor(input, typed, index, inWords(input.path))),
    items: () => [item()],
  });
}

const zonesAt = (live, paths) => live().zones.filter((zone) => paths.includes(zone.path));

export function changeSetpoints(live, paths) {
  const state = { sign: 0, typed: "" };
  const modes = [[0, t("Set to")], [1, t("Raise by")], [-1, t("Lower by")]];
  // A step counts from the setpoints that the operator saw first. What is sent must not move under the finger.
  const first = new Map(zonesAt(live, paths).map((zone) => [zone.path, zone.setpoint]));

  function item(zone) {
    const point = { type: "double", unit: "°C", range: zone.setpoint_range };
    const shown = { path: `${zone.path}.Temperature.SetValue`, label: zoneLabel(zone), old: pointText({ ...point, ...zone.setpoint }) };
    const typed = parseDecimal(state.typed);
    if (!state.sign) return { ...shown, ...numberEntry(point, typed, state.typed) };
    const from = first.get(zone.path);
    if (!isGood(from) || !isGood(zone.setpoint)) return { ...shown, problem: t("The setpoint is not known.") };
    if (from.value !== zone.setpoint.value) return { ...shown, problem: t("The setpoint has just changed. Start again.") };
    return { ...shown, ...numberEntry(point, Number((from.value + state.sign * typed).toFixed(3)), state.typed) };
  }

  function chooseMode(sign) {
    state.sign = sign;
    redraw();
  }

  return review(live(), {
    title: t("Change setpoints"),
    form: () => [
      segments(t("Kind of change"), modes, state.sign, chooseMode),
      editor({ type: "double", unit: state.sign ? "K" : "°C", range: [0] }, state, "typed", state.sign ? t("Step") : t("Setpoint")),
    ],
    items: () => zonesAt(live, paths).map(item),
  });
}

export function switchZones(live, paths, on) {
  const verb = on ? t("Switch on") : t("Switch off");
  function item(zone) {
    const point = { path: `${zone.path}.Controller.SetValueActive`, ...zone.set_active };
    const setpoint = on && isGood(zone.setpoint) ? `, ${valueText({ unit: "°C" }, zone.setpoint.value)}` : "";
    return { path: point.path, value: on, label: zoneLabel(zone), old: pointText(point), text: valueText(point, on) + setpoint };
  }
  return review(live(), { title: verb, verb, danger: !on, items: () => zonesAt(live, paths).map(item) });
}
