// Chooses the view, asks the gateway once a second, and says so plainly when it does not answer.
// A view has `load()`, which gives its data, and `draw(data)`, which gives its elements.

import { adminView } from "./admin.js";
import { problemText, session, updateSession } from "./common/api.js";
import { button, h, keepPainted, patch, redraw } from "./common/dom.js";
import { clockText, language, said, switchLanguage, t } from "./common/language.js";
import { askForLogin } from "./common/login.js";
import { deviceView } from "./device.js";
import { gateway, now, updateGateway } from "./gateway.js";
import { journalView } from "./journal.js";
import { linksView } from "./links.js";
import { plantView } from "./plant.js";
import { LOWEST_ALARM } from "./status.js";

const PERIOD = 1000;
const LONGEST_SLEEP = 4000;
const [header, banner, main] = ["header", "gone", "view"].map((id) => document.getElementById(id));
let page, view, data, timer, notFound;
let round = 0;
let answered = null;
let asked = Date.now();

async function logOut() {
  try {
    await updateSession({ method: "DELETE" });
  } finally {
    refresh();
  }
}

function drawHeader() {
  const { active, unacknowledged, severity } = gateway.alarms;
  const count = active > 0 && h("span", { class: `count ${severity >= LOWEST_ALARM ? "alarm" : "warning"}` }, active);
  const link = (name, ...label) => h("a", { href: `#/${name}`, "aria-current": name === page ? "page" : null }, label);
  const otherLanguage = language === "en" ? "Deutsch" : "English";
  patch(header, [
    h("a", { class: "brand", href: "#/" }, "hrd-gateway"),
    gateway.demo && h("span", { class: "demo-mark" }, t("Simulated plant")),
    h("nav", null, link("", t("Plant")), link("alarms", t("Alarms"), count), link("links", t("Links")), link("admin", t("System"))),
    h(
      "div",
      { class: "account" },
      h("span", { id: "clock" }, answered && t("updated {}", clockText(answered))),
      button(otherLanguage.slice(0, 2).toUpperCase(), switchLanguage, { "aria-label": otherLanguage, title: otherLanguage }),
      session.user
        ? button([h("b", null, `${session.user} · `), t("Log out")], logOut)
        : button(t("Log in"), () => askForLogin().then(refresh)),
    ),
  ]);
  document.title = `${unacknowledged ? `(${unacknowledged}) ` : ""}${view.title} · hrd-gateway`;
}

function draw() {
  drawHeader();
  if (notFound) patch(main, [h("p", null, `${t("Not found")}: ${notFound}`)]);
  else if (data) patch(main, [h("div", { class: "page", key: view }, view.draw(data))]);
}

function warn(text) {
  const age = answered ? ` ${t("What you see is from {} and no longer live.", clockText(answered))}` : "";
  banner.textContent = text ? text + age : "";
  banner.hidden = !text;
  document.body.classList.toggle("gone", Boolean(text));
}

async function refresh() {
  clearTimeout(timer);
  const mine = ++round;
  asked = Date.now();
  try {
    await Promise.all([updateGateway(), updateSession()]);
    const loaded = await view.load();
    if (mine !== round) return;
    [data, answered, notFound] = [loaded, now(), ""];
    warn("");
  } catch (error) {
    if (mine !== round) return;
    // Without a login, the gateway answers the page's address with the login form.
    if (error.status === 401) return location.reload();
    notFound = error.status === 404 ? said(error.message) : "";
    if (notFound) warn("");
    else warn(problemText(error));
  }
  timer = setTimeout(refresh, PERIOD);
  redraw();
}

function route() {
  let parts = [];
  try {
    parts = location.hash.split("/").slice(1).map(decodeURIComponent);
  } catch {
    // A broken address shows the plant.
  }
  const [first, name = "", part = ""] = parts;
  const views = new Map([
    ["device", () => deviceView(name, part)],
    ["alarms", () => journalView()],
    ["links", () => linksView(name)],
    ["admin", () => adminView()],
  ]);
  page = views.has(first) && first !== "device" ? first : "";
  view = (views.get(first) ?? plantView)();
  [data, notFound] = [null, ""];
  // Until the new view is there, the old one must not take a tap that was meant for it.
  main.inert = true;
  refresh().then(() => (main.inert = false));
}

addEventListener("hashchange", route);
addEventListener("resize", redraw);
addEventListener("refresh", refresh);
// A tablet that wakes up still shows the values from before its sleep.
document.addEventListener("visibilitychange", () => {
  if (document.hidden || Date.now() - asked < LONGEST_SLEEP) return;
  warn(t("Catching up."));
  refresh();
});
route();
keepPainted(draw);
