import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { build, crash, SDKS, usersFolder } from "./support.ts";

const folder = usersFolder({
  "Cargo.toml": `
[package]
name = "secretscript"
version = "0.1.0"
edition = "2024"
[dependencies]
my-cli = { path = "my-cli" }
sentry = { version = "=0.49.6", default-features = false, features = ["backtrace", "contexts", "panic", "ureq"] }
# Only the two crates under test need optimising.
[profile.release.package."*"]
opt-level = 0
debug = false
strip = false
`,
  "src/main.rs": `
#[derive(Debug)]
struct SecretType;
impl std::fmt::Display for SecretType {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result { f.write_str("Secretmessage") }
}
impl std::error::Error for SecretType {}
trait Theirs { fn secretfunction(&self); }
impl Theirs for my_cli::store::Db {
    #[inline(never)]
    fn secretfunction(&self) { panic!("Secretmessage") }
}
fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    let mut options = sentry::ClientOptions::default();
    options.release = Some("my-cli@1.2.3".into());
    let _guard = sentry::init((arguments[1].as_str(), options));
    let db = my_cli::store::Db(std::hint::black_box(Vec::new()));
    match arguments[2].as_str() {
        "show" => my_cli::show(&db),
        "share" => my_cli::share(&db),
        "closure" => my_cli::store::parse_all(&[SecretType]),
        "trait" => println!("{db}"),
        "callback" => my_cli::call(|| db.secretfunction()),
        _ => drop(sentry::capture_error(&SecretType)),
    }
}
`,
  "my-cli/Cargo.toml": `[package]\nname = "my-cli"\nversion = "1.2.3"\nedition = "2024"\n`,
  "my-cli/src/lib.rs": `
pub mod store;
pub fn show(db: &store::Db) { println!("{}", db.get(3)) }
pub fn share(db: &store::Db) { eprintln!("{}", db.get(4)) }
pub fn call(callback: impl Fn()) { callback(); println!() }
`,
  "my-cli/src/store.rs": `
pub struct Db(pub Vec<u8>);
impl Db {
    pub fn get(&self, place: usize) -> u8 { self.0[place] }
}
impl std::fmt::Display for Db {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}", self.0.first().unwrap())
    }
}
pub fn parse_all<T: ToString>(items: &[T]) {
    items.iter().for_each(|item| println!("{}", item.to_string().parse::<u8>().unwrap()));
}
`,
});

test("the crate sentry, in release builds with limited debug info and with line tables only", async (t) => {
  const target = join(SDKS, "target");
  const commands = [];
  for (const debug of ["limited", "line-tables-only"]) {
    const settings = [`debug="${debug}"`, `package.my-cli.debug="${debug}"`, "package.my-cli.opt-level=3"];
    const options = settings.flatMap((setting) => ["--config", `profile.release.${setting}`]);
    await build(["cargo", "build", "--release", ...options], folder, { CARGO_TARGET_DIR: target });
    copyFileSync(join(target, "release/secretscript"), join(folder, debug));
    commands.push([join(folder, debug)]);
  }
  const ways = ["show", "share", "closure", "trait", "callback", "error"];
  const { clusters, runtimes } = await crash(t, { modules: ["my-cli"], folder, commands, ways });
  assert.deepEqual(clusters, [
    "2: Exception",
    "2: panic in my_cli.call",
    "2: panic in my_cli.store.fmt",
    "2: panic in my_cli.store.parse_all",
    "4: panic in my_cli.store.get",
  ]);
  assert.match(runtimes, /^rustc-1\.\d+$/);
});
