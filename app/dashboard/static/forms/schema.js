// Reads the API's OpenAPI description, from which the forms are made.

import { get } from "../api.js";

let api;

export async function loadSchema() {
  api ??= await get("openapi.json");
}

export function resolve({ $ref, ...schema }) {
  return $ref ? { ...api.components.schemas[$ref.split("/").pop()], ...schema } : schema;
}

export function studyKinds() {
  const paths = Object.entries(api.paths).filter(([, { post }]) => post?.operationId.startsWith("submit_"));
  return paths.map(([path]) => path.split("/").pop());
}

export const requestSchema = (kind) => resolve(api.paths[`/v1/${kind}`].post.requestBody.content["application/json"].schema);

export function uploadOptions(route) {
  const { parameters } = api.paths[`/v1/${route}`].post;
  return Object.fromEntries(parameters.map(({ name, schema, description }) => [name, { ...schema, description }]));
}

// The forms that a value may take, null aside.
export function variants(unresolved) {
  const schema = resolve(unresolved);
  const choices = schema.anyOf ?? schema.oneOf;
  return choices ? choices.flatMap(variants) : schema.type === "null" ? [] : [schema];
}

export const isNullable = (schema) => Boolean(schema.anyOf?.some(({ type }) => type === "null"));
export const tagOf = (schema) => schema.properties?.type?.const;

export function fits(schema, value) {
  if (Array.isArray(value) || schema.type === "array") return Array.isArray(value) && schema.type === "array";
  if (tagOf(schema)) return tagOf(schema) === value.type;
  return Object.keys(value).every((name) => name in schema.properties);
}
