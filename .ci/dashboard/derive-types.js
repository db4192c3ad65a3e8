// Writes the types that tsc checks the dashboard against: the messages from the schema, and the elements from the page.

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { compile } from "json-schema-to-typescript";

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");

/** The compiler would drop the properties that stand beside a `$ref`. */
const spelledOut = ({ $ref, ...own }) => ($ref ? { allOf: [{ $ref }, own] } : own);

async function messageTypes() {
  const { $defs } = JSON.parse(read("docs/protocol.schema.json"));
  const schema = { $defs: Object.fromEntries(Object.entries($defs).map(([name, each]) => [name, spelledOut(each)])) };
  const options = { additionalProperties: false, unreachableDefinitions: true, ignoreMinAndMaxItems: true };
  const types = await compile({ ...schema, type: "object" }, "Protocol", { ...options, bannerComment: "" });
  return `declare namespace Wire {\n${types}}\n`;
}

function elementTypes() {
  const tags = read("streamer/dashboard/index.html").matchAll(/<(\w+)[^>]*\sid="([^"]+)"/g);
  const entries = [...tags].map(([, tag, id]) => `  "${id}": HTMLElementTagNameMap["${tag}"];\n`);
  return `interface ElementsById {\n${entries.join("")}}\n`;
}

const folder = new URL("derived/", import.meta.url);
mkdirSync(folder, { recursive: true });
writeFileSync(new URL("types.d.ts", folder), (await messageTypes()) + elementTypes());
