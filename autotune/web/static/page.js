// Asks for the run's state every second, and shows it. Whatever comes from the run is set as text.

import { chart } from "./charts.js";

const POLL_MS = 1000, TIMEOUT_MS = 8000, LATEST = 7;
const ACTIVITIES = {
  measuring: ["Measuring", "good"],
  paused: ["Paused", "caution"],
  suspended: ["Suspended", "caution"],
  waiting_for_operator: ["Waiting for the operator", "caution"],
};

const $ = (selector) => document.querySelector(selector);
let edition = "", record = null, now = null, heardAt = null, timer = null, polls = 0;

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children.filter(Boolean));
  return node;
}

// Left alone when it has not changed, so that a screen reader does not say it again.
function put(selector, text) {
  if ($(selector).textContent !== text) $(selector).textContent = text;
}

const sentence = (text) => (text ? `${text[0].toUpperCase()}${text.slice(1).replace(/\.$/, "")}.` : "");
const two = (number) => String(Math.floor(number)).padStart(2, "0");
const duration = (s) => `${Math.floor(s / 3600)}:${two((s / 60) % 60)}:${two(s % 60)}`;

function clock(when) {
  const date = new Date(when), today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], { weekday: today ? undefined : "short", hour: "2-digit", minute: "2-digit" });
}

function standing() {
  if (now.status === "complete") {
    const doubted = now.failed || now.unsafe.length || now.check_agrees === false;
    return ["Complete", doubted ? "caution" : "good", `It took ${duration(now.bench_seconds)} of bench time.`];
  }
  if (now.status !== "running") {
    const [title, tone] = now.status === "stopped" ? ["Stopped", "caution"] : ["Interrupted", "bad"];
    return [title, tone, `${sentence(now.reason)} Carry it on at the bench, with autotune resume.`];
  }
  if (now.reason) return ["Not responding", "bad", sentence(now.reason)];
  const since = now.since ? `Since ${clock(now.since)}.` : "";
  const place = [now.mount, now.frequency].filter(Boolean).join(" at ");
  const detail = {
    measuring: place ? `${place}: ${now.step}.` : sentence(now.step),
    paused: `${since} The bench is safe, and stays locked.`,
    suspended: `${since} ${sentence(now.cause)}`,
  };
  return [...ACTIVITIES[now.activity], detail[now.activity] ?? since];
}

function showAlerts() {
  const alerts = now.unsafe.map((doubt) => ["bad", `NOT CONFIRMED SAFE: ${doubt}`]);
  if (now.request) alerts.push(["caution", `${now.request} Confirm it at the bench.`]);
  if (now.check_agrees === false) alerts.push(["bad", "The check standard does NOT agree."]);
  if (now.pending && now.step !== "ending") {
    alerts.push(["caution", `It will ${now.pending} after the present point.`]);
  }
  if ($("#alerts").textContent !== alerts.map(([, text]) => text).join("")) {
    $("#alerts").replaceChildren(...alerts.map(([tone, text]) => element("p", `alert ${tone}`, text)));
  }
}

function showNow() {
  const [title, tone, detail] = standing(), done = now.good + now.failed;
  put("#state", title);
  put("#detail", detail);
  $("#state").className = tone;
  document.title = `${title}, ${done} of ${now.points_planned}: ${record.name}`;
  Object.assign($("#progress"), { max: now.points_planned, value: done });
  let counts = `${now.good} of ${now.points_planned} points good${now.failed ? `, ${now.failed} failed` : ""}.`;
  if (now.finishes_at) {
    const proviso = now.activity === "measuring" ? "" : " if it goes on now";
    counts += ` It should finish at ${clock(now.finishes_at)}${proviso}`;
    const cutShort = record.stop_by && new Date(record.stop_by) < new Date(now.finishes_at);
    counts += cutShort ? `, but will stop by ${clock(record.stop_by)}.` : ".";
  }
  put("#counts", counts);
  put("#bench", `${record.bench}${now.simulated ? " (simulated)" : ""}`);
  $("#report").hidden = !now.has_report;
  showAlerts();

  const paused = now.activity === "paused", stopping = now.pending === "stop";
  const hastened = $("#at-once").checked;
  $("#controls").hidden = now.status !== "running";
  $("#pause").disabled = paused || stopping || (now.pending === "pause" && !hastened);
  $("#go-on").disabled = !(paused || now.pending === "pause");
  $("#stop").disabled = stopping && !hastened;
  showLoops();
}

// The figures are all placed before any is drawn, since each takes its width from the grid.
function figures(parent, each) {
  const made = each.map(([name, note]) =>
    element("figure", "", element("figcaption", "", element("b", "", name), " ", element("span", "quiet", note))));
  parent.replaceChildren(...made);
  made.map((figure) => figure.clientWidth).forEach((width, n) => each[n][2](made[n], width));
}

function showLoops() {
  const loops = Object.entries(now.trials);
  $("#loops").hidden = !loops.length;
  figures($("#loops div"), loops.map(([name, trials]) => [name, trials.at(-1).shown, (figure, width) => {
    const data = trials.filter((t) => t.figure_db !== null).map((t) => ({ x: t.number, y: t.figure_db, title: t.shown }));
    chart(figure, data, { label: name, width, height: 100, left: 32, xs: [1, 4], xSpan: 1, xStep: 1, ySpan: 10 });
  }]));
}

function showMounts() {
  figures($("#mounts"), record.mounts.map((mount) => {
    const its = record.points.filter((p) => p.mount === mount).sort((a, b) => a.frequency_hz - b.frequency_hz);
    const data = its.filter((p) => p.shown).map((p) => (
      { x: p.frequency_hz / 1e9, y: p.efficiency, u: p.expanded_uncertainty, title: `${p.frequency}: ${p.shown}` }));
    const crosses = its.filter((p) => !p.shown).map((p) => p.frequency_hz / 1e9);
    const note = `${data.length} good${crosses.length ? `, ${crosses.length} failed` : ""}`;
    const options = { label: `Efficiency of ${mount}`, height: 180, xSpan: 0.2, ySpan: 0.001, crosses };
    const xs = record.band_hz.map((hz) => hz / 1e9);
    return [mount, note, (figure, width) => chart(figure, data, { ...options, width, xs })];
  }));
}

function trouble(heading, count, message, { check, advice }) {
  return element("li", "",
    element("p", "", element("b", "", heading), count && element("b", "bad", ` ${count}`)),
    element("p", "", message),
    (check || advice) && element("p", "quiet", check && `Check: ${check}. `, advice));
}

function showRecord() {
  put("#name", record.name);
  showMounts();
  $("#latest").hidden = !record.points.length;
  $("#latest tbody").replaceChildren(...record.points.slice(-LATEST).reverse().map((p) =>
    element("tr", "", element("td", "", p.mount), element("td", "", p.frequency),
      element("td", p.shown ? "" : "bad", p.shown ?? "Failed"))));
  $("#failed").hidden = !record.failed.length;
  $("#failed ul").replaceChildren(...record.failed.map((each) =>
    trouble(each.where, each.count > 1 && `${each.count} points`, each.reason, each)));
  const faults = [...record.faults].sort((a, b) => b.at_s - a.at_s).map((each) => trouble(
    [duration(each.at_s), each.where].join(" "), each.count > 1 && `${each.count} times`, each.message, each));
  $("#faults ul").replaceChildren(...(faults.length ? faults : [element("li", "quiet", "None.")]));
  $("#notices ul").replaceChildren(...[...record.notices].reverse().map(({ at_s, kind, message }) =>
    element("li", "", element("span", "quiet", duration(at_s)), " ",
      ["notice", "started"].includes(kind) ? message : `${kind}: ${message}`)));
  $("#room").hidden = !record.room.length;
  if (record.room.length) {
    const data = record.room.map(([at_s, celsius]) => ({ x: at_s / 60, y: celsius }));
    figures($("#room div"), [[`${data.at(-1).y.toFixed(2)} °C`, "at the latest reading", (figure, width) =>
      chart(figure, data, { label: "The room", width, height: 180, xs: [0, 1], xSpan: 1, ySpan: 0.5, dots: false })]]);
  }
}

async function ask(address, options = {}) {
  const reply = await fetch(address, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) })
    .catch(() => { throw new Error("autotune watch does not answer"); });
  if (reply.status === 403) throw new Error("autotune watch has been started again, with a new address");
  if (!reply.ok) throw new Error(await reply.text());
  return reply;
}

function showConnection(error) {
  document.body.classList.toggle("offline", Boolean(error));
  $("#offline").hidden = !error;
  $("main").inert = Boolean(error);
  if (error) {
    const age = heardAt ? ` This is how things stood at ${heardAt.toLocaleTimeString()}.` : "";
    put("#offline", `Not connected: ${error.message}. Trying again.${age}`);
    document.title = "Not connected";
  }
}

async function poll() {
  const mine = ++polls;
  clearTimeout(timer);
  try {
    const state = await (await ask(`state?known=${edition}`)).json();
    if (mine !== polls) return;
    [edition, now, record, heardAt] = [state.edition, state.now, state.record ?? record, new Date()];
    showConnection(null);
    if (state.record) showRecord();
    showNow();
  } catch (error) {
    if (mine !== polls) return;
    showConnection(error);
  }
  timer = setTimeout(poll, POLL_MS);
}

async function steer(verb) {
  if (verb === "stop" && !confirm("Stop the run? It can be resumed only at the bench, not from this page.")) return;
  const atOnce = verb !== "go-on" && $("#at-once").checked;
  try {
    await ask(`steer/${verb}${atOnce ? "-now" : ""}`, { method: "POST" });
    $("#answer").hidden = true;
  } catch (error) {
    put("#answer", `That may not have been done: ${error.message}.`);
    $("#answer").hidden = false;
  }
}

for (const verb of ["pause", "go-on", "stop"]) $(`#${verb}`).addEventListener("click", () => steer(verb));
$("#at-once").addEventListener("change", showNow);
addEventListener("resize", () => record && (showRecord(), showLoops()));
// A phone freezes a page that is out of sight.
document.addEventListener("visibilitychange", () => document.hidden || poll());
poll();
