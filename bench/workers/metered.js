// The real build with a meter around it, read at /meter. PUT and DELETE /stalled-puts stop and resume R2's puts.
// JavaScript, because the build has no types.
import { meteredObject, reading, stallPuts, watchBucket } from "./meter.ts";
import Service, * as build from "../../build/index.js";

export const Ledger = meteredObject("ledger", build.Ledger);
export const Gate = meteredObject("gate", build.Gate);

export default {
  fetch(request, env, context) {
    watchBucket(env.RECORDS);
    if (request.url.endsWith("/stalled-puts")) {
      stallPuts(env.RECORDS, request.method === "PUT");
      return new Response();
    }
    return request.url.endsWith("/meter") ? Response.json(reading()) : new Service(context, env).fetch(request);
  },
  scheduled(event, env, context) {
    watchBucket(env.RECORDS);
    return new Service(context, env).scheduled(event);
  },
};
