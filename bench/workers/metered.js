// The real build with a meter around it, read at /meter. /put-delay?ms= slows R2's puts.
// JavaScript, because the build has no types.
import { delayPuts, meteredObject, reading, watchBucket } from "./meter.ts";
import Service, * as build from "../../build/index.js";

export const Ledger = meteredObject("ledger", build.Ledger);
export const Gate = meteredObject("gate", build.Gate);

export default {
  fetch(request, env, context) {
    watchBucket(env.RECORDS);
    const [, delay] = request.url.split("/put-delay?ms=");
    if (delay) {
      delayPuts(env.RECORDS, Number(delay));
      return new Response();
    }
    return request.url.endsWith("/meter") ? Response.json(reading()) : new Service(context, env).fetch(request);
  },
  scheduled(event, env, context) {
    watchBucket(env.RECORDS);
    return new Service(context, env).scheduled(event);
  },
};
