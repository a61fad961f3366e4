// The link that a reporter prints: `#/find?project=7&release=…&platform=…&type=…&at=module:function&line=…&hash=…`.
import { isOwn, OTHER, shorten, type Crash } from "./crash.ts";

/** Anybody can write a link, so each value is held to its form. */
export function readLink(fields: URLSearchParams, modules: string[]): Crash | undefined {
  const field = (name: string, form: RegExp) => form.exec(fields.get(name) ?? "")?.[0];
  const platform = field("platform", /^(python|node|native)$/);
  if (!platform) return undefined;
  const frames = fields.getAll("at").flatMap((at) => {
    const [, module = "", name = ""] = /^([\w.:@$-]{1,200}):([\p{L}\w$#<>?]{1,200})$/u.exec(at) ?? [];
    return isOwn(module, modules) ? [{ module, function: name }] : [];
  });
  return {
    platform,
    type: field("type", /^[\w.$]{1,128}$/) ?? OTHER,
    frames: shorten(frames),
    line: Number(field("line", /^\d{1,9}$/)) || undefined,
    lineHash: field("hash", /^[0-9a-f]{16}$/),
    lineRaises: fields.has("raises"),
  };
}
