import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { build, crash, SDKS, usersFolder } from "./support.ts";

const program = (body: string) => `
package main

import (
	"os"
	"time"

	"example.org/mycli/store"
	"github.com/getsentry/sentry-go"
)

func main() {
	sentry.Init(sentry.ClientOptions{Dsn: os.Args[1], Release: "mycli@v1.2.3", AttachStacktrace: true})
	defer sentry.Flush(time.Minute)
	defer sentry.Recover()
${body}
`;

const folder = usersFolder({
  "src/example.net/Secretscript/main.go": program(`
	Secretfunction(os.Args[2])
}

type SecretType struct{}

func (SecretType) Error() string { return "Secretmessage" }

func Secretfunction(way string) {
	db := &store.DB{}
	switch way {
	case "show":
		store.Show(db)
	case "share":
		store.Share(db)
	case "closure":
		store.Order([]*store.DB{nil, nil})
	case "text":
		db.Refuse("Secretmessage")
	case "callback":
		store.Call(func() { panic(SecretType{}) })
	}
}`),
  "src/example.org/mycli/cmd/mycli/main.go": program(`
	dispatch(nil)
	store.Show(nil)
}

func dispatch(counts map[string]int) {
	if os.Args[2] == "text" {
		new(store.DB).Refuse("Secretmessage")
	}
	counts[os.Args[2]] = 1
}`),
  "src/example.org/mycli/store/store.go": `
package store

import "sort"

type DB struct{ rows []int }

func (db *DB) Get(place int) int { return db.rows[place] }

func (db *DB) Refuse(why string) { panic(why) }

func Show(db *DB) { println(db.Get(3)) }

func Share(db *DB) { print(db.Get(4)) }

func Call(callback func()) { callback() }

func Order(all []*DB) {
	sort.Slice(all, func(i, j int) bool { return len(all[i].rows) < len(all[j].rows) })
}
`,
});

async function plainAndTrimmed(path: string): Promise<string[][]> {
  const env = {
    GO111MODULE: "off",
    GOPATH: `${folder}:/usr/share/gocode`,
    GOCACHE: join(SDKS, "go"),
    CGO_ENABLED: "0",
  };
  await build(["/usr/bin/go", "build", "-o", "plain", path], folder, env);
  await build(["/usr/bin/go", "build", "-trimpath", "-o", "trimmed", path], folder, env);
  return [[join(folder, "plain")], [join(folder, "trimmed")]];
}

test("Debian's sentry-go, in a user's program that calls the project", async (t) => {
  const commands = await plainAndTrimmed("example.net/Secretscript");
  const ways = ["show", "share", "closure", "text", "callback"];
  const { clusters, runtimes } = await crash(t, { modules: ["example.org/mycli"], folder, commands, ways });
  assert.deepEqual(clusters, [
    "2: Exception in example.org/mycli/store.Call",
    "2: panic in example.org/mycli/store.DB.Refuse",
    "2: runtime.errorString in example.org/mycli/store.Order",
    "4: runtime.boundsError in example.org/mycli/store.DB.Get",
  ]);
  assert.match(runtimes, /^go-1\.\d+$/);
});

test("Debian's sentry-go, in the project's own program", async (t) => {
  const commands = await plainAndTrimmed("example.org/mycli/cmd/mycli");
  const { clusters } = await crash(t, { modules: ["example.org/mycli"], folder, commands, ways: ["map", "text"] });
  assert.deepEqual(clusters, [
    "2: panic in example.org/mycli/store.DB.Refuse",
    "2: runtime.plainError in main.dispatch",
  ]);
});
