// Loads the specification files, and checks values against their schemas.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import Ajv from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { parse } from "yaml";

const load = (name) => parse(readFileSync(new URL(`../${name}`, import.meta.url), "utf8"));
export const openapi = load("openapi.yaml");
export const asyncapi = load("asyncapi.yaml");
const files = { "openapi.yaml": openapi, "analysis.yaml": load("analysis.yaml") };

/** Follows a reference, if that is what the node is, and returns the target and its file. */
function follow(node, file) {
  if (!node.$ref) return [node, file];
  const [name, pointer] = node.$ref.split("#/");
  const home = name ? files[name] : file;
  return follow(pointer.split("/").reduce((at, key) => at[key], home), home);
}

/**
 * Returns a schema that also refuses fields that it does not list. The files leave
 * objects open so that clients accept later fields, but here one is a gap in the file.
 */
function closed(node, file, isPart = false) {
  const [target, home] = follow(node, file);
  const schema = { ...target };
  for (const key of ["allOf", "oneOf"]) schema[key] &&= schema[key].map((part) => closed(part, home, true));
  for (const key of ["items", "additionalProperties"]) {
    if (typeof schema[key] === "object") schema[key] = closed(schema[key], home);
  }
  schema.properties &&= Object.fromEntries(Object.entries(schema.properties).map(([name, value]) => [name, closed(value, home)]));
  return isPart ? schema : { ...schema, unevaluatedProperties: false };
}

const ajv = addFormats(new Ajv({ strict: false, allErrors: true }));
const compiled = new Map();

export function conforms(value, schema, file, what) {
  if (!compiled.has(schema)) compiled.set(schema, ajv.compile(closed(schema, file)));
  const check = compiled.get(schema);
  assert.ok(check(value), `${what}: ${JSON.stringify(check.errors?.slice(0, 5))} in ${JSON.stringify(value).slice(0, 500)}`);
}

/** Returns the OpenAPI file with the schemas that it takes from analysis.yaml, since its validator reads one file. */
export function bundled() {
  const own = JSON.stringify(files["analysis.yaml"].components.schemas).replaceAll('"#/components/schemas/', '"analysis.yaml#/components/schemas/');
  const more = Object.fromEntries(Object.entries(JSON.parse(own)).map(([name, schema]) => [`analysis.${name}`, schema]));
  const whole = { ...openapi, components: { ...openapi.components, schemas: { ...openapi.components.schemas, ...more } } };
  return JSON.parse(JSON.stringify(whole).replaceAll("analysis.yaml#/components/schemas/", "#/components/schemas/analysis.").replaceAll("openapi.yaml#", "#"));
}

/** Returns what a request body or a response of the OpenAPI file has for a media type. */
export const content = (node, type) => follow(node, openapi)[0].content[type];

/** Returns the name of the AsyncAPI channel that a subject belongs to. */
export function channelOf(subject) {
  const found = Object.entries(asyncapi.channels).find(([, { address }]) =>
    address && new RegExp(`^${address.replaceAll(".", "\\.").replace(/\{\w+\}/g, "[^.]+")}$`).test(subject));
  assert.ok(found, `no channel has the subject ${subject}`);
  return found[0];
}
