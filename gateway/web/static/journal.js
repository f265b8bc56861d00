// The alarm journal: what came and went, and who acknowledged it.

import { acknowledgedCell, activeAlarms, alarmCell, placeOf, timeCell } from "./alarms.js";
import { LONG_PATIENCE, problemText, request } from "./common/api.js";
import { bind, button, field, h, redraw, row, select, table } from "./common/dom.js";
import { said, t } from "./common/language.js";
import { exportDialog } from "./export.js";
import { gateway } from "./gateway.js";
import { LOWEST_ALARM, LOWEST_WARNING, severityBadge, zoneLabel } from "./status.js";

export const ALL_ACTIVE = 1000;
const MOST_LOADED = 1000;
const PAGE = 50;
const RELOAD_AFTER = 10_000;
const PERIODS = [["1h", t("1 hour")], ["8h", t("8 hours")], ["24h", t("24 hours")], ["7d", t("7 days")], ["30d", t("30 days")]];
const SEVERITIES = [["", t("All")], [LOWEST_WARNING, t("Warnings and alarms")], [LOWEST_ALARM, t("Alarms only")]];

function entryRow(alarm, withDevice) {
  const went = alarm.went ? [timeCell(alarm.went), alarm.unwatched && h("div", { class: "quiet" }, t("no longer watched"))] : h("b", null, t("active"));
  return row(
    { class: alarm.went ? "went" : null },
    severityBadge(alarm.severity),
    alarmCell({ ...alarm, help: "" }, withDevice),
    timeCell(alarm.came),
    went,
    acknowledgedCell(alarm),
  );
}

// `onlyDevice` is a device's name, or undefined for the whole plant.
export function journal(onlyDevice) {
  const filter = { since: "24h", device: onlyDevice ?? "", zone: "", severity: "" };
  const state = { text: "", shown: PAGE, entries: null, problem: "", asked: "", askedAt: 0 };
  const query = () => new URLSearchParams(Object.entries(filter).filter(([, value]) => value));

  // It asks again when a filter or an active alarm has changed, and else rarely, as the gateway reads its disk for it.
  async function keepFresh(devices) {
    const wanted = `${query()} ${devices.flatMap((device) => device.active_alarms).map((alarm) => alarm.event_id)}`;
    if (wanted === state.asked && Date.now() - state.askedAt < RELOAD_AFTER) return;
    Object.assign(state, { asked: wanted, askedAt: Date.now() });
    try {
      const { alarms } = await request(`api/alarms?${query()}&limit=${MOST_LOADED}`, { patience: LONG_PATIENCE });
      if (wanted === state.asked) Object.assign(state, { entries: alarms, problem: "" });
    } catch (error) {
      if (wanted === state.asked) Object.assign(state, { entries: null, problem: problemText(error) });
    }
    redraw();
  }

  // The search runs here, so that it finds the texts in the language that the page shows.
  function matches(alarm) {
    const shown = [said(alarm.message), alarm.alarm, alarm.device, placeOf(alarm), alarm.acknowledged_by, alarm.comment];
    return shown.join(" ").toLowerCase().includes(state.text.trim().toLowerCase());
  }

  function filters(devices) {
    const zones = devices.find((device) => device.name === filter.device)?.zones ?? [];
    const chooseDevice = bind(filter, "device", () => {
      filter.zone = "";
      redraw();
    });
    const all = ["", t("All")];
    return h(
      "div",
      { class: "toolbar filters" },
      field(t("Period"), select(PERIODS, filter.since, bind(filter, "since"))),
      !onlyDevice && field(t("Device"), select([all, ...devices.map(({ name }) => [name, name])], filter.device, chooseDevice)),
      zones.length > 0 && field(t("Zone"), select([all, ...zones.map((zone) => [zone.number, zoneLabel(zone)])], filter.zone, bind(filter, "zone"))),
      field(t("Severity"), select(SEVERITIES, filter.severity, bind(filter, "severity"))),
      field(t("Search"), h("input", { type: "search", oninput: bind(state, "text") })),
    );
  }

  function showMore() {
    state.shown += PAGE;
    redraw();
  }

  function draw(devices) {
    if (!gateway.history) return h("p", { class: "quiet" }, t("History is switched off, so there is no journal."));
    keepFresh(devices);
    const entries = state.entries?.filter(matches) ?? [];
    const titles = [t("Severity"), t("Alarm"), t("Came"), t("Went"), t("Acknowledged")];
    const rows = entries.slice(0, state.shown).map((alarm) => entryRow(alarm, !onlyDevice));
    return h(
      "section",
      { class: "card" },
      h(
        "div",
        { class: "heading" },
        h("h2", null, t("Journal"), " ", h("small", null, t("newest first"))),
        button(t("Export"), () => exportDialog(t("Export alarms"), () => `api/alarms?${query()}`)),
      ),
      filters(devices),
      state.problem && h("p", { class: "error" }, state.problem),
      rows.length > 0 && table(titles, rows, "alarms journal stacks"),
      state.entries && !rows.length && h("p", { class: "quiet" }, t("Nothing matches.")),
      entries.length > state.shown && h("div", null, button(t("Show more"), showMore)),
      state.entries?.length === MOST_LOADED && h("p", { class: "quiet" }, t("Only the newest {} are loaded. Narrow the filters, or export.", MOST_LOADED)),
    );
  }

  return { draw };
}

export function journalView() {
  const entries = journal();
  return {
    title: t("Alarms"),
    load: () => request("api/devices"),
    draw: ({ devices }) => [h("h1", null, t("Alarms")), activeAlarms(devices, { most: ALL_ACTIVE }), entries.draw(devices)],
  };
}
