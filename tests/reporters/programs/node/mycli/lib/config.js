import { readFileSync } from "node:fs";

const PROFILES = { default: { greeting: "Hello" } };

class BadProfile extends Error {
  name = "BadProfile";
}

export function load(profile) {
  if (profile === "") return PROFILES.empty.greeting;
  return PROFILES[profile].greeting;
}

export function parse(text) {
  return BigInt(text);
}

export function crash(profile) {
  load(profile);
}

export function sibling() {
  load("");
}

export function call(callback) {
  callback();
}

export function raised(profile) {
  throw new BadProfile(`Secretliteral ${profile}`);
}

export function wrapped(profile) {
  try {
    load(profile);
  } catch (cause) {
    throw new BadProfile(profile, { cause });
  }
}

export function grouped(profile) {
  const errors = [];
  for (const step of [parse, load]) {
    try {
      step(profile);
    } catch (error) {
      errors.push(error);
    }
  }
  throw new AggregateError(errors, profile);
}

export function anonymous(profile) {
  return [profile].map((name) => PROFILES[name].greeting);
}

export function missing(path) {
  readFileSync(path);
}

export function overflow(depth) {
  descend(depth);
}

function descend(depth) {
  overflow(depth);
}

/** V8 names the function after the user's text. */
export function computed(name) {
  ({ [name]: () => load(name) })[name]();
}

/** As when a message quotes what another process printed. */
export function quoting(name) {
  throw new Error(`failed:\n    at ${name} (${process.argv[1]}:1:1)`);
}

export function text(message) {
  throw message;
}
