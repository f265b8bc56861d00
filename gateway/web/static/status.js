// How a value, a zone and a device are shown. Each look has a sign and a word, so colour never stands alone.

import { h } from "./common/dom.js";
import { decimal, fixed, said, t } from "./common/language.js";

export const LOOKS = {
  ok: ["✓", t("OK")],
  low: ["▼", t("Low")],
  high: ["▲", t("High")],
  warning: ["!", t("Warning")],
  alarm: ["✕", t("Alarm")],
  off: ["○", t("Off")],
  stale: ["~", t("Stale")],
  unknown: ["?", t("No data")],
};
const DEVICE_STATES = {
  Online: ["ok", t("Online")],
  Connecting: ["unknown", t("Connecting")],
  Degraded: ["stale", t("Missed a poll")],
  Offline: ["alarm", t("Offline")],
  AwaitingCommand: ["warning", t("Awaiting a command")],
};
const FAR_FROM_SETPOINT = 15;
// The severities at which a warning and an alarm begin.
export const LOWEST_WARNING = 334;
export const LOWEST_ALARM = 667;
// In the order of ActiveSetValue's numbers.
export const SETPOINTS = ["setpoint", "second_setpoint", "standby_setpoint", "boost_setpoint"];
export const STANDBY = 2;

export const isGood = (reading) => Boolean(reading?.status.startsWith("Good"));
export const isStale = (reading) => Boolean(reading?.status.startsWith("Uncertain"));
// The gateway keeps such a value for later, as the device cannot take it now.
export const isHeld = (reading) => reading?.status === "GoodLocalOverride";
export const isNumeric = (point) => /^(double|u?int\d+)$/.test(point.type);
export const badge = (look, word) => h("span", { class: `badge ${look}` }, `${LOOKS[look][0]} ${word ?? LOOKS[look][1]}`);
export const deviceBadge = (device) => badge(...DEVICE_STATES[device.state]);
export const devicePath = (name, part) => `#/device/${encodeURIComponent(name)}${part ? `/${part}` : ""}`;
export const activeSetpoint = (zone) => zone[SETPOINTS[zone.active_setpoint?.value ?? 0]] ?? zone.setpoint;
export const pointAt = (device, path) => device.points.find((point) => point.path === path);
export const hasOwnName = (zone) => Boolean(zone.name) && zone.name !== `Zone ${zone.number}`;

// A zone keeps its number beside its name, as the number is what the controller and the cable show.
export const zoneLabel = (zone) => (hasOwnName(zone) ? `${zone.number} · ${zone.name}` : t("Zone {}", zone.number));

// A name of the model in words: `Pump_1` or `ActualFrequency`.
export const inWords = (name) => said(name.replaceAll("_", " ").replace(/([a-z])([A-Z])/g, (_, a, b) => `${a} ${b.toLowerCase()}`));

export function pathLabel(device, path) {
  const zone = device.zones.find((each) => `${path}.`.startsWith(`${each.path}.`));
  const names = path.split(".");
  if (zone) return [zoneLabel(zone), ...names.slice(2).slice(-1).map(inWords)].join(": ");
  if (names[0] === "Points") return names.slice(1).join(".");
  return names.slice(names[0] === "Pumps" && names.length > 2 ? -2 : -1).map(inWords).join(": ");
}

export function number(reading, digits) {
  if (typeof reading?.value !== "number") return "–";
  return (isStale(reading) ? "~" : "") + fixed(reading.value, digits);
}

export function severityLook(severity) {
  if (severity >= LOWEST_ALARM) return "alarm";
  return severity >= LOWEST_WARNING ? "warning" : "off";
}

export const severityBadge = (severity) => badge(severityLook(severity), severity >= LOWEST_WARNING ? null : t("Info"));

export function zoneLook(zone) {
  const severity = zone.severity?.value ?? 0;
  if (zone.actual?.status === "BadSensorFailure") return ["alarm", t("Sensor")];
  if (isStale(zone.actual)) return ["stale"];
  if (!isGood(zone.actual)) return ["unknown"];
  if (severity >= LOWEST_ALARM) return ["alarm"];
  if (zone.active?.value === false) return ["off"];
  if ([2, 3, 4].includes(zone.limits?.value)) return ["low"];
  if ([6, 7, 8].includes(zone.limits?.value)) return ["high"];
  if (severity >= LOWEST_WARNING) return ["warning"];
  // A controller holds its low alarm back while it heats up, and a cold zone must not look ready.
  const offset = isGood(activeSetpoint(zone)) ? zone.actual.value - activeSetpoint(zone).value : 0;
  if (Math.abs(offset) > FAR_FROM_SETPOINT) return offset < 0 ? ["low", t("Below set")] : ["high", t("Above set")];
  return ["ok", zone.active_setpoint?.value === STANDBY ? t("Standby") : undefined];
}

export const unitText = (unit) => (unit && unit !== "1" ? ` ${unit}` : "");

export function valueText(point, value) {
  if (value == null) return "–";
  if (point.type === "alarms") return t("{} active", value.length);
  if (point.choices?.[value]) return inWords(point.choices[value]);
  if (typeof value === "boolean" && /(EnablePower|ValueActive)$/.test(point.path)) return value ? t("On") : t("Off");
  if (typeof value === "boolean") return value ? t("Yes") : t("No");
  if (typeof value === "number") return decimal(value, point.unit === "°C" ? 1 : 0) + unitText(point.unit);
  if (Array.isArray(value) && value.every((each) => typeof each === "string")) return value.join(", ");
  return typeof value === "object" ? JSON.stringify(value) : value;
}

export function pointText(point) {
  const text = valueText(point, point.value);
  if (isHeld(point)) return t("{} (held)", text);
  if (point.status === "UncertainSubNormal") return t("{} (in part)", text);
  return isStale(point) && point.value !== null ? `~${text}` : text;
}
