// Talks to a real `keyrate run`, which the Go test of cmd/keyrate starts and names
// in API_URL and BROKER_URL, with nothing but the official NATS and MessagePack clients.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { Parser, fromFile } from "@asyncapi/parser";
import { decode, encode } from "@msgpack/msgpack";
import { jetstream } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { Validator } from "@seriousme/openapi-schema-validator";
import { Packr, pack } from "msgpackr";
import { asyncapi, bundled, channelOf, conforms, content, openapi } from "./specs.js";

const { API_URL, BROKER_URL } = process.env;
assert.ok(API_URL && BROKER_URL, "run this with: go test ./cmd/keyrate -run Node");
const file = (path) => fileURLToPath(new URL(path, import.meta.url));
const nc = await connect({ servers: BROKER_URL });
after(() => nc.close());

async function eventually(what, find) {
  for (const deadline = Date.now() + 30_000; Date.now() < deadline; await sleep(20)) {
    const found = find();
    if (found) return found;
  }
  assert.fail(`timed out waiting for ${what}`);
}

test("the files are valid", async () => {
  assert.deepEqual(await new Validator().validate(bundled()), { valid: true });
  const { document, diagnostics } = await fromFile(new Parser(), file("../asyncapi.yaml")).parse();
  assert.deepEqual(diagnostics.filter((d) => d.severity === 0), []);
  assert.ok(document);
});

test("a field that the files do not list is caught", () => {
  const schema = openapi.components.schemas.BondConvexity;
  conforms({ convexity: 1, version: "" }, schema, openapi, "listed");
  assert.throws(() => conforms({ convexity: 1, version: "", more: 1 }, schema, openapi, "unlisted"));
});

const desk = "Desk/α 1";
const terms = { coupon_freq: 2, day_count: "ACT/ACT", maturity: "2031-03-24", meta: { sector: "energy" } };
const bonds = [
  { id: "PAR", ...terms, coupon_rate: "4%" },
  { id: "CALL", ...terms, coupon_rate: 0.05, calls: [{ date: "2028-03-24", price: 100 }] },
  { id: "FRN", ...terms, type: "floater", current_rate: 0.045, quoted_margin: 0.005 },
  { id: "TIPS", ...terms, type: "linker", coupon_rate: 0.015, index_ratio: 1.2 },
  { id: "BILL", type: "bill", maturity: "2026-09-24", currency: "EUR" },
];
const events = [
  ["clock", { date: "2026-03-24" }],
  ["settings", { key_rates: ["2Y", "5Y", "10Y"], group_by: [["sector"]], funding_rate: 0.04, govt_curve: { USD: "USD" } }],
  ["curve", { id: "USD", type: "par", nodes: [{ tenor: "1Y", par: 0.038 }, { tenor: "10Y", par: 0.042 }] }],
  ["curve", { id: "USD-real", nodes: [{ tenor: "10Y", zero: 0.018 }] }],
  ["fx", { base: "EUR", quote: "USD", rate: 1.1 }],
  ["fixing", { index: "SOFR", date: "2026-03-23", value: 0.04 }],
  ["instrument", bonds],
  ["price", bonds.map(({ id }) => ({ instrument: id, price: id === "BILL" ? "98-16" : 100, time: new Date() }))],
  ["portfolio", { id: "mixed", holdings: [...bonds.map(({ id }) => ({ instrument: id, face: 1e6 })), { instrument: "NONE", face: 1 }] }],
  ["position", { portfolio: desk, instrument: "PAR", face: 4e6 }],
  ["trade", { id: "t1", portfolio: desk, instrument: "PAR", face: 6e6, price: 100 }],
  ["limit", { id: "cap", portfolio: desk, measure: "dv01", max: 1000 }],
  ["portfolio", [{ id: "firm" }, { id: desk, parent: "firm", benchmark: "mixed" }]],
  ["limit", { id: "tilt", portfolio: desk, measure: "duration_modified", active: true, max: 5 }],
  ["pulse", {}],
];

test("the subjects carry what the AsyncAPI file says", async () => {
  const heard = [];
  for (const subject of ["keyrate.risk.>", "keyrate.diag.>", "keyrate.status.*"]) {
    nc.subscribe(subject, { callback: (_, m) => heard.push({ subject: m.subject, type: m.headers.get("Content-Type"), body: decode(m.data) }) });
  }
  const js = jetstream(nc);
  async function publish(kind, event) {
    conforms(JSON.parse(JSON.stringify(event)), asyncapi.channels.input.messages[kind].payload, asyncapi, kind);
    return (await js.publish(`keyrate.in.${kind}`, encode(event))).seq;
  }
  for (const [kind, event] of events) await publish(kind, event);
  assert.deepEqual(new Set(events.map(([kind]) => kind)), new Set(Object.keys(asyncapi.channels.input.messages)));

  const { body } = await eventually("the desk's risk", () =>
    heard.find((m) => m.subject === "keyrate.risk.portfolio.Desk%2F%CE%B1%201" && m.body.mv > 9e6));
  // At par on a coupon date, modified duration is the annuity (1 − 1.02^−10)/0.04.
  assert.ok(Math.abs(body.dv01 - (1e7 * (1 - 1.02 ** -10)) / 0.04 / 1e4) < 1e-6, `dv01 is ${body.dv01}`);

  // The first date has no close before it to be explained from.
  for (const date of ["2026-03-25", "2026-03-26"]) await publish("clock", { date });
  for (const { action, channel } of Object.values(asyncapi.operations)) {
    const name = channel.$ref.split("/").at(-1);
    if (action === "send") await eventually(`a message of the channel ${name}`, () => heard.some((m) => channelOf(m.subject) === name));
  }
  for (const { subject, type, body } of heard) {
    conforms(body, asyncapi.channels[channelOf(subject)].messages[body.kind].payload, asyncapi, subject);
    assert.equal(type, asyncapi.defaultContentType);
    assert.ok(!["invalid_event", "unknown_field"].includes(body.code), body.message);
  }
});

test("queries are answered as the AsyncAPI file says", async () => {
  for (const [name, request, reply = name] of [
    ["instrument", { instrument: "CALL", horizon: "1Y" }],
    ["portfolio", { portfolio: "mixed" }],
    ["attribution", { portfolio: desk }],
    ["attribution", { portfolio: "firm", group_by: [["sector", "workout_bucket"]] }],
    ["portfolio", { portfolio: "firm", group_by: "sector" }],
    ["trades", { portfolio: "firm" }],
    ["search", { text: "energy" }],
    ["curves", {}],
    ["limits", {}],
    ["diagnostics", { offset: 0 }],
    ["portfolio", { portfolio: "none" }, "refusal"],
  ]) {
    conforms(request, asyncapi.channels.query.messages[name].payload, asyncapi, name);
    const answer = await nc.request(`keyrate.query.${name}`, JSON.stringify(request), { timeout: 30_000 });
    conforms(answer.json(), asyncapi.channels.reply.messages[reply].payload, asyncapi, name);
  }
});

const called = new Set();

/** Calls a route of the OpenAPI file, and checks both directions against it. */
async function call(path, { id = "", at, query = {}, file, body, status = 200, token = "all" } = {}) {
  const [[method, operation]] = Object.entries(openapi.paths[path]);
  if (body && status === 200) conforms(body, content(operation.requestBody, "application/json").schema, openapi, `the request to ${path}`);
  const listed = new URLSearchParams(at ? { ...query, at } : query).toString();
  const parameters = listed && `?${listed}`;
  const response = await fetch(API_URL + path.replace("{id}", encodeURIComponent(id)) + parameters, {
    method, body: file ?? (body && JSON.stringify(body)), headers: { Authorization: `Bearer ${token}` },
  });
  const type = response.headers.get("Content-Type").split(";")[0];
  const described = content(operation.responses[response.status] ?? operation.responses[`${String(response.status)[0]}XX`], type);
  called.add(path);
  if (type === "text/event-stream") return { response, described };
  const answer = type === "application/json" ? await response.json() : await response.text();
  assert.equal(response.status, status, `${path}: ${JSON.stringify(answer)}`);
  conforms(answer, described.schema, openapi, path);
  return answer;
}

test("the event stream carries what the OpenAPI file says", { timeout: 30_000 }, async () => {
  const { response, described } = await call("/api/v1/stream", { token: "reader" });
  const awaited = new Set(Object.keys(described["x-events"]));
  let rest = "";
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    const blocks = (rest + text).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      const [, name, data] = block.match(/^event: (\w+)\ndata: ([^\n]*)$/);
      conforms(JSON.parse(data), described["x-events"][name], openapi, name);
      awaited.delete(name);
    }
    if (awaited.size === 0) break;
  }
  assert.deepEqual([...awaited], []);
});

test("every route answers as the OpenAPI file says", async () => {
  const metrics = "/portfolio/fixedIncomeMetrics";
  for (const line of readFileSync(file("../../internal/web/metricsapi/testdata/quantlib.jsonl"), "utf8").trim().split("\n")) {
    const { route, request: body } = JSON.parse(line);
    const paths = route === "portfolio" ? [metrics] : Object.keys(openapi.paths).filter((path) => /\/(duration|convexity|risk)$/.test(path));
    for (const path of paths) await call(path, { body });
  }
  const instruments = bonds.map(({ id, ...rest }) => ({ instrumentId: id, face: 1e6, price: 99, ...rest }));
  await call(metrics, { body: { as_of: "2026-03-24", instruments, fx: { EUR: 1.1 }, measures: { ytw: true, dv01: true } } });
  assert.equal((await call(metrics, { body: { as_of: "2040-01-01", instruments: [instruments[0]], measures: { ytm: true } }, status: 422 })).instrument, "PAR");
  await call(metrics, { body: {}, status: 400 });
  await call(metrics, { body: {}, status: 403, token: "reader" });
  await call("/api/v1/status", { status: 401, token: "wrong" });

  for (const { id } of bonds) await call("/api/v1/instruments/{id}", { id });
  for (const id of [desk, "mixed"]) {
    assert.equal((await call("/api/v1/portfolios/{id}", { id })).portfolio, id);
    await call("/api/v1/portfolios/{id}/attribution", { id });
  }
  await call("/api/v1/instruments/{id}", { id: "unheard of", status: 404 });
  await call("/api/v1/status");

  // The log's last moment is the live book, rebuilt.
  const { last_seq, last_time } = await call("/api/v1/history");
  assert.equal((await call("/api/v1/history", { at: last_time })).moment.seq, last_seq);
  await call("/api/v1/history", { at: last_seq + 1000, status: 404 });
  for (const [path, options] of [
    ["portfolios/{id}", { id: "mixed" }],
    ["portfolios/{id}/attribution", { id: desk }],
    ["instruments/{id}", { id: "CALL" }],
    ["curves", {}],
    ["limits", {}],
    ["whatif", { body: { portfolio: desk, trades: [{ instrument: "CALL", face: 1e6 }], shock: { parallel_bp: -25 }, scenarios: [{ steepener_bp: 10 }] } }],
    ["hedge", { body: { portfolio: desk, candidates: ["CALL"] } }],
    ["irr", { body: { portfolio: desk } }],
  ]) {
    assert.deepEqual(await call(`/api/v1/${path}`, { ...options, at: last_seq }), await call(`/api/v1/${path}`, options), path);
  }
  for (const at of [undefined, last_seq]) {
    const { points } = await call("/api/v1/portfolios/{id}/intraday", { id: desk, at });
    assert.equal(points.at(-1).dv01, (await call("/api/v1/portfolios/{id}", { id: desk })).dv01);
  }
  for (const name of ["portfolios", "attributions", "diagnostics"]) {
    const [now, then] = [await call(`/api/v1/${name}`), await call(`/api/v1/${name}`, { at: last_seq })];
    assert.ok(now[name].length > 0 && now[name].length === then[name].length && !then.status.live, name);
  }

  const { closes } = await call("/api/v1/portfolios/{id}/closes", { id: desk });
  assert.deepEqual(closes.map(({ date }) => date), ["2026-03-25"]);
  assert.equal((await call("/api/v1/search", { query: { text: "energy" } })).total, 4);
  assert.deepEqual(await call("/api/v1/rights", { token: "reader" }), { write: false, read_only: false });
  const trade = { kind: "trade", id: "t2", portfolio: desk, instrument: "PAR", face: 1e6 };
  assert.ok((await call("/api/v1/events", { body: [trade] })).seq > last_seq);
  assert.equal((await call("/api/v1/events", { body: [trade, { kind: "trade" }], status: 400 })).rejected[0].index, 1);
  await call("/api/v1/events", { body: trade, status: 403, token: "reader" });
  const tried = await call("/api/v1/files", { file: "instrument,face\nPAR,100\nUNHEARD,100\n", query: { portfolio: desk, dry_run: true } });
  assert.deepEqual([tried.seq, tried.portfolios[0].after.positions, tried.diagnostics.length > 0], [undefined, 2, true]);
  const { history } = await call("/api/v1/curve-history", { query: { set: "type=par" }, file: "Date,1 Yr,10 Yr\n03/18/2026,3.8,4.2\n03/19/2026,3.9,4.1\n03/20/2026,3.8,4.3\n" });
  assert.ok((await call("/api/v1/whatif", { body: { portfolio: desk, history } })).tracking_error > 0);
  assert.equal((await call("/api/v1/trades")).trades[0].id, "t2");
  for (const [path, { get }] of Object.entries(openapi.paths)) {
    if (!get?.responses[200].content["text/csv"]) continue;
    const id = path.includes("instruments") ? "CALL" : desk;
    const others = get.parameters.find(({ name }) => name === "table")?.schema.enum ?? [];
    for (const table of ["", ...others]) assert.match(await call(path, { id, query: { format: "csv", table, ...(path.endsWith("search") && { text: "PAR" }) } }), /^live/);
  }
  for (const path of ["/health", "/api/metrics/v1/health", "/ready", "/metrics"]) await call(path);
  assert.deepEqual(Object.keys(openapi.paths).filter((path) => !called.has(path)), []);
});

test("events are taken as msgpackr writes them", async () => {
  const js = jetstream(nc);
  const rejections = [];
  nc.subscribe("keyrate.diag.invalid_event.>", { callback: (_, m) => rejections.push(decode(m.data).message) });
  const rollups = [];
  nc.subscribe("keyrate.risk.portfolio.5000000001", { callback: (_, m) => rollups.push(decode(m.data)) });
  const trade = { portfolio: 5000000001, instrument: "PAR", price: undefined, time: undefined, note: undefined };
  await js.publish("keyrate.in.trade", pack({ ...trade, id: 1774310400123, face: 5e9 }));
  // The same id as text is the same trade, so this amends it.
  await js.publish("keyrate.in.trade", pack([{ ...trade, id: "1774310400123", face: 100 }, { ...trade, id: 2n ** 60n, face: 100 }]));
  await js.publish("keyrate.in.trade", pack({ ...trade, id: 2 ** 60, face: 100 }));
  await js.publish("keyrate.in.trade", new Packr().pack({ ...trade, id: "records", face: 100 }));
  await eventually("both refusals", () => rejections.length >= 2);
  assert.match(rejections[0], /id: .* may have lost its last digits/);
  assert.match(rejections[1], /useRecords: false/);
  await eventually("a face of 200 near par", () => rollups.some(({ mv }) => Math.abs(mv - 200) < 2));
});
