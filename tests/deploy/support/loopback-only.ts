// Preloaded into every Node process of a test. It journals the command line, refuses every
// connection but those to the test's own server, and sends a stage's https address to the stand-in.
import { appendFileSync } from "node:fs";
import { Socket, type TcpNetConnectOpts } from "node:net";

const allowed = new URL(process.env.TEST_SERVER ?? "");
const journal = (line: string) => appendFileSync(process.env.TEST_JOURNAL ?? "", `${line}\n`);

journal(`ran ${process.argv.join(" ")}`);

// Host names are looked up inside connect, so a refused one never reaches DNS either.
Socket.prototype.connect = new Proxy(Socket.prototype.connect, {
  apply(connect, socket: Socket, args: unknown[]) {
    const { host, port } = args.flat()[0] as TcpNetConnectOpts;
    if (host === allowed.hostname && String(port) === allowed.port) return Reflect.apply(connect, socket, args);
    journal(`refused ${host}:${port}`);
    process.nextTick(() => socket.destroy(new Error(`The test refused a connection to ${host}:${port}`)));
    return socket;
  },
});

const realFetch = fetch;
globalThis.fetch = (input, init) => {
  const stage = /^https:\/\/([^/]+\.(?:stand-in\.workers\.dev|test)\/.*)/.exec(String(input));
  return realFetch(stage ? `${allowed.origin}/sites/${stage[1]}` : input, init);
};
