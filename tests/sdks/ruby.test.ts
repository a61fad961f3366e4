import assert from "node:assert/strict";
import { test } from "node:test";
import { crash, usersFolder } from "./support.ts";

const STORE = `
module MyCli
  class Broken < StandardError; end

  class Store
    def get(key)
      nil.fetch(key)
    end

    def show(key) = puts(get(key))

    def share(key) = warn(get(key))

    def numbers(key)
      [key].map do |text|
        Integer(text)
      end
    end

    def restore(key)
      File.binread(key)
    rescue SystemCallError
      raise Broken, key
    end

    def valid?(key)
      raise Broken, key
    end

    def call(_key)
      yield
    end
  end
end
`;

test("Debian's sentry-ruby, with the project as a gem and as a checkout", async (t) => {
  const libraries = ["gems/my_cli-1.2.3/lib", "code/lib"];
  const folder = usersFolder({
    ...Object.fromEntries(libraries.map((library) => [`${library}/my_cli/store.rb`, STORE])),
    "Secretscript.rb": `
require "sentry-ruby"
require "my_cli/store"
class SecretType < StandardError; end
def secretfunction(way)
  MyCli::Store.new.public_send(way, "Secretmessage") { raise SecretType }
end
Sentry.init do |config|
  config.dsn = ARGV[0]
  config.release = "my_cli-1.2.3"
  config.background_worker_threads = 0
end
begin
  secretfunction(ARGV[1])
rescue => error
  Sentry.capture_exception(error)
end
`,
  });
  const commands = libraries.map((library) => ["/usr/bin/ruby", "-I", library, "Secretscript.rb"]);
  const ways = ["show", "share", "numbers", "restore", "valid?", "call"];
  const { clusters, runtimes } = await crash(t, { modules: ["my_cli"], folder, commands, ways });
  assert.deepEqual(clusters, [
    "2: ArgumentError in my_cli.store.numbers",
    "2: ENOENT in my_cli.store.restore",
    "2: Exception in my_cli.store.call",
    "2: MyCli::Broken in my_cli.store.valid",
    "4: NoMethodError in my_cli.store.get",
  ]);
  assert.match(runtimes, /^ruby-\d\.\d+$/);
});
