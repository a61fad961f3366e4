//! Which frames and types each platform's reader takes for the project's, in the shapes that no fixture has.

use forge_telemetry::record::Record;
use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

use super::read;

/// Each frame is `module|function|path`, outermost first. Gives the type, the frames innermost first, and the file.
fn outline(platform: &str, modules: &str, (module, kind): (&str, &str), frames: &[&str]) -> String {
    let frame = |(line, text): (usize, &&str)| {
        let parts: Vec<_> = text.split('|').collect();
        let home = if platform == "csharp" { "package" } else { "module" };
        let field =
            if parts[2].contains(['/', '\\']) && !parts[2].starts_with("src/") { "abs_path" } else { "filename" };
        json!({ home: parts[0], "function": parts[1], field: parts[2], "lineno": line + 1 })
    };
    let frames: Vec<_> = frames.iter().enumerate().map(frame).collect();
    let raised = json!({ "type": kind, "module": module, "value": "text", "stacktrace": { "frames": frames } });
    let event = json!({ "platform": platform, "exception": { "values": [raised] } });
    let crash = read(&modules.split(' ').collect::<Vec<_>>(), &event).unwrap()["body"]["crash"].take();
    let frames = crash["frames"].as_array().into_iter().flatten();
    let parts = [&crash["exception_type"]].into_iter().chain(frames).chain([&crash["file"]]);
    parts.filter_map(Value::as_str).collect::<Vec<_>>().join(" ")
}

#[test]
fn python() {
    let read = |kind, frames: &[&str]| outline("python", "mycli", kind, frames);
    let (key_error, load) = (("", "KeyError"), "mycli.config|load|/v/site-packages/mycli/config.py");
    let loaded = "KeyError mycli.config:load mycli/config.py";
    for inner in [
        "mycli.config|<listcomp>|/v/site-packages/mycli/config.py",
        "mycli.config|__init__|/cwd/<string>",
        "mycli.config|their_hook|/home/u/.config/mycli/config.py",
        "mycli.plugins.theirs|run|/home/u/.config/mycli/plugins/theirs.py",
        "__main__|their_hook|/home/u/mycli/__main__.py",
    ] {
        assert_eq!(read(key_error, &[load, inner]), loaded, "{inner}");
    }
    assert_eq!(read(key_error, &["mycli.util|wrapper|/v/site-packages/mycli/util.py", load]), loaded);
    assert_eq!(read(key_error, &["__main__|their|/home/u/mycli/their.py"]), "KeyError");
    assert_eq!(read(key_error, &["__main__|run|/v/site-packages/mycli/cli.py"]), "KeyError mycli.cli:run mycli/cli.py");
    let package = "mycli|<module>|/v/site-packages/mycli/__init__.py";
    assert_eq!(read(key_error, &[package]), "KeyError mycli:<module> mycli/__init__.py");
    let comprehension = package.replace("<module>", "<listcomp>");
    assert_eq!(read(key_error, &[load, package, &comprehension]), read(key_error, &[load, package]));

    let own = r"mycli.config|load|C:\Python313\Lib\site-packages\mycli\config.py";
    let kind = |kind, inner| read(kind, &[own, inner]).replace(" mycli.config:load mycli/config.py", "");
    assert_eq!(kind(("theirs", "TheirError"), r"theirs|f|C:\Users\u\lib\theirs.py"), "other");
    assert_eq!(
        kind(("json.decoder", "JSONDecodeError"), r"json|loads|C:\Python313\Lib\json\__init__.py"),
        "JSONDecodeError"
    );
    assert_eq!(kind(("yaml", "YAMLError"), r"yaml|load|C:\Python313\Lib\site-packages\yaml\__init__.py"), "YAMLError");
}

#[test]
fn javascript() {
    let read = |frames: &[&str]| outline("node", "mycli @acme/cli", ("", "TypeError"), frames).replace("TypeError", "");
    for (frame, expected) in [
        (r"|Their.get [as their]|C:\u\node_modules\mycli\lib\core.js", " mycli.lib.core:get lib/core.js"),
        (
            "|get$1|/u/node_modules/.pnpm/x/node_modules/@acme/cli/dist/index-BvT3x-_a.mjs",
            " @acme.cli.dist.index:get dist/index.mjs",
        ),
        ("|get|/u/node_modules/mycli/dist/chunk-abcdefgh.js", " mycli.dist.chunk:get dist/chunk.js"),
        ("|get|/u/node_modules/mycli/lib/file-provider.js", " mycli.lib.file-provider:get lib/file-provider.js"),
        ("|Timeout._onTimeout|/u/node_modules/mycli/index.js", " mycli.index:<anonymous> index.js"),
        ("|get|https://jsr.io/@acme/cli/1.2.3/store.ts", " @acme.cli.store:get store.ts"),
        ("|get|/opt/mycli-1.2.3/lib/core.js", " mycli.lib.core:get lib/core.js"),
        ("|get|/usr/local/bin/mycli", " mycli:get mycli"),
        ("mycli.src:core|get|src/core.js", " mycli.src.core:get src/core.js"),
        ("|get|/u/node_modules/mycli/node_modules/dependency/index.js", ""),
        ("mycli|their|/home/u/mycli.js", ""),
        ("their|their|/home/u/mycli/their.js", ""),
        ("index|their|/home/u/.config/mycli/index.js", ""),
        ("|their|app:///src/their.js", ""),
    ] {
        assert_eq!(read(&[frame]), expected, "{frame}");
    }
    let installed = ["|their|/home/u/mycli/index.js", "|get|/home/u/mycli/node_modules/mycli/index.js"];
    assert_eq!(read(&installed), " mycli.index:get index.js");
    assert_eq!(read(&["|run|/u/mycli/cli.js", "|get|/u/mycli/core.js"]), " mycli.core:get mycli.cli:run core.js");
    let claimed = outline("javascript", "app:///", ("", "TypeError"), &["|get|app:///src/core.ts"]);
    assert_eq!(claimed, "TypeError src.core:get src/core.ts");
}

#[test]
fn rust() {
    let read = |frame| outline("native", "my-cli", ("", "panic"), &[frame]).replace("panic", "");
    for frame in [
        "|my_cli::store::List<T>::get::h0123456789abcdef|/build/src/store.rs",
        "|<my_cli[1a2b]::store::Db>::get::<their::Type>::{closure#0}|/build/src/store.rs",
        "|<my_cli::store::Db as core::ops::Deref>::get|/build/src/store.rs",
        "|<their::Type as my_cli::store::Source>::get|/u/my-cli-1.2.3/src/store.rs",
        "|my_cli::store::<impl my_cli::Source for fn() -> u8>::get|src/store.rs",
        r"|get<their::Type>|C:\u\.cargo\git\checkouts\my-cli-1a2b3c\9f2c1ab\src\store.rs",
    ] {
        assert_eq!(read(frame), " my_cli.store:get src/store.rs", "{frame}");
    }
    assert_eq!(read("|<my_cli::store::Db as their::Trait>::their|/u/their/src/main.rs"), "");
    assert_eq!(read("|<their::Type as my_cli::Source>::get|/u/their/src/main.rs"), "");
    assert_eq!(read("|my_cli::table|/u/src/their/target/out/table.rs"), " my_cli:table");
    assert_eq!(read("|my_cli::store::<unknown>|src/store.rs"), " my_cli.store:<anonymous> src/store.rs");
}

#[test]
fn go() {
    let read = |modules, frames: &[&str]| outline("go", modules, ("", "*their.Error"), frames);
    let get = "example.org/notes/v2/store|(*DB[...]).Get.func1.2|/u/pkg/mod/example.org/notes/v2@v2.0.1/store/db.go";
    assert_eq!(read("example.org/notes", &[get]), "other example.org/notes/store.DB:Get store/db.go");
    let open = "example.org/notes|Open|/b/notes.go";
    let inlined = "example.org/notes|Open.Their.func1|/u/their/their.go";
    assert_eq!(read("example.org/notes", &[open, inlined]), "other example.org/notes:Open notes.go");
    let both = read("example.org/notes", &["main|run|/b/cmd/notes/main.go", open]);
    assert_eq!(both, "other example.org/notes:Open main:run notes.go");
    assert_eq!(read("example.org/notes", &["main|their|/b/main.go"]), "other");
    assert_eq!(read("example.org/notes main", &["main|run|/b/main.go"]), "other main:run main.go");
}

#[test]
fn java() {
    let read = |kind, frames: &[&str]| outline("java", "org.mycli", kind, frames);
    let frames = ["org.mycli.Store|access$100|Store.java", "org.mycli.Store$1|lambda$run$3|Store.java"];
    let place = "org.mycli.Store:run org/mycli/Store.java";
    assert_eq!(read(("java.io", "IOException"), &frames), format!("IOException {place}"));
    assert_eq!(read(("org.mycli", "Store$Broken"), &frames), format!("Store$Broken {place}"));
    for module in ["net.their", "", "javatheirs"] {
        assert_eq!(read((module, "TheirException"), &frames), format!("other {place}"));
    }
}

#[test]
fn ruby() {
    let read = |kind, frames: &[&str]| outline("ruby", "MyCli", ("", kind), frames);
    let own = "|block (2 levels) in MyCli::Store#[]|/u/bundler/gems/my_cli-9f2c1ab/lib/my_cli/store.rb";
    let place = "my_cli.store:<operator> lib/my_cli/store.rb";
    assert_eq!(read("TheirError", &[own, "|their|/u/app/lib/my_cli/their.rb"]), format!("other {place}"));
    assert_eq!(read("Thor::Error", &[own, "|run|/u/gems/thor-1.3.0/lib/thor.rb"]), format!("Thor::Error {place}"));
    assert_eq!(read("KeyError", &["|their|/u/gems/my_cli-their-1.0.0/lib/my_cli/their.rb"]), "KeyError");
}

#[test]
fn php() {
    let read = |modules, kind, frame| outline("php", modules, ("", kind), &[frame]);
    let get = r"|My\Cli\Store::get|/u/vendor/acme/tool/src/Store.php";
    assert_eq!(read(r"My\Cli", r"Their\Broken", get), "other My.Cli.Store:get src/Store.php");
    assert_eq!(read("acme/tool", "Error", get), "Error My.Cli.Store:get src/Store.php");
    let closure = r"|My\Cli\Store::{closure:My\Cli\Store::walk():8}|phar:///u/cli.phar/src/Store.php";
    assert_eq!(read(r"My\Cli", r"My\Cli\Broken", closure), "Broken My.Cli.Store:<anonymous> src/Store.php");
    for frame in [r"|My\Cli\Store@anonymous::their|/u/their.php", r"|My\Cli\Store::Their\{closure}|/u/their.php"] {
        assert_eq!(read(r"My\Cli", "TheirError", frame), "other");
    }
}

#[test]
fn dotnet() {
    let read = |kind, function| outline("csharp", "My.Cli", kind, &[&format!("My.Cli, Version=1.0.0.0|{function}|")]);
    for (function, expected) in [
        ("async Task<(int a, Their b)> Store<Their>.Get<Their>(string key) x 2", "Store:Get"),
        ("(int, int) Store.Get(Their key)+Local(int a)", "Store:Get"),
        ("new Store(string path)", "Store:ctor"),
        ("void Program.<Main>$(string[] args)", "Program:Main"),
    ] {
        assert_eq!(read(("Their, Version=1.0.0.0", "System.Their"), function), format!("other My.Cli.{expected}"));
    }
    assert_eq!(read(("My.Cli", "My.Cli.Broken`1[[Their.Type]]"), "void A.B()"), "Broken My.Cli.A:B");
}

#[test]
fn frames_with_only_names_are_read_on_every_platform() {
    for platform in ["", "python", "node", "javascript", "native", "go", "ruby", "java", "php", "elixir"] {
        let frames = ["theirs|f|", "mycli.main|run|", "mycli.config|load|"];
        let found = outline(platform, "mycli", ("", "KeyError"), &frames);
        assert!(found.ends_with(" mycli.config:load mycli.main:run"), "{platform}: {found}");
    }
}

#[test]
fn an_installed_program_that_calls_the_project_may_be_the_users() {
    let python = ["theirs|main|/v/site-packages/theirs.py", "mycli|call|/v/site-packages/mycli.py"];
    let node = ["|main|/u/node_modules/theirs/index.js", "|call|/u/node_modules/mycli/index.js"];
    for (platform, [theirs, own]) in [("python", python), ("node", node)] {
        let read = |frames: &[&str]| outline(platform, "mycli", ("theirs", "Refused"), frames);
        assert!(read(&[theirs, own, theirs]).starts_with("other "), "{platform}");
        assert!(read(&[own, theirs]).starts_with("Refused "), "{platform}");
    }
}

#[test]
fn a_type_is_public_if_the_projects_line_spells_all_of_it() {
    let kind = |kind, source| {
        let frames = json!([{ "function": "get", "abs_path": "/gems/mycli-1.0/lib/mycli.rb", "context_line": source }]);
        let event = json!({ "platform": "ruby", "exception": [{ "type": kind, "stacktrace": { "frames": frames } }] });
        read(&["mycli"], &event).unwrap()["body"]["crash"]["exception_type"].take()
    };
    assert_eq!(kind("Thor::Error", "raise Thor::Error, text"), "Thor::Error");
    assert_eq!(kind("Their::Error", "yield or raise Error"), "other");
}

/// Text made of the pieces that the readers look for, up to and past the longest that they read.
fn name() -> impl Strategy<Value = String> {
    let pieces = "mycli mycli mycli / / \\ . . :: : - @ $ < > [ ] ( ) (* { é 1 v2 -1.2.3 src lib main __main__ .py .js .go \
        .php .cs .java func1 {closure lambda node_modules/ /gems/ /vendor/ site-packages/ app:// chunk- Ab3dEf9h";
    let piece = prop::sample::select(pieces.split(' ').chain([" ", " as ", "new "]).collect::<Vec<_>>());
    let repeats = prop_oneof![30 => Just(1), 1 => Just(20), 1 => Just(300)];
    (prop::collection::vec(piece, 0..10), repeats).prop_map(|(pieces, repeats)| pieces.concat().repeat(repeats))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(21), cases: 1_000, ..Default::default() })]

    #[test]
    fn whatever_the_names_each_reader_gives_a_record_that_reads_back(
        (kind, home) in (name(), name()),
        frames in prop::collection::vec((name(), name(), name(), any::<bool>()), 1..4),
    ) {
        let frame = |(module, function, path, is_own): &(String, String, String, bool)| {
            let module = if *is_own { format!("mycli.{module}") } else { module.clone() };
            json!({ "module": module, "package": module, "function": function, "filename": path, "context_line": path })
        };
        let stacktrace = json!({ "frames": frames.iter().map(frame).collect::<Vec<_>>() });
        let raised = json!([{ "type": format!("E{kind:.1000}"), "module": home, "stacktrace": stacktrace }]);
        for platform in ["", "python", "node", "native", "go", "ruby", "java", "php", "csharp"] {
            let event = json!({ "platform": platform, "release": home, "exception": raised });
            let record = read(&["mycli", "mycli/v2", "app:///"], &event).unwrap();
            prop_assert!(serde_json::from_value::<Record>(record).is_ok());
        }
    }
}
