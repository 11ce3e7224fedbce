// Sessions with `cekr mcp` through the protocol's official client.
const assert = require("node:assert");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const { Client } = require("@modelcontextprotocol/sdk/client/index.js");
const { StdioClientTransport } = require("@modelcontextprotocol/sdk/client/stdio.js");
const { CEKR, folderOf } = require("./support.cjs");

const ROOT = path.join(__dirname, "../..");

async function connect(context, files, flags = []) {
  const folder = folderOf(context, files);
  const client = new Client({ name: "tests", version: "1" });
  const env = { HOME: folder, CEKR_BUILT_IN_LIBRARY: "1" };
  await client.connect(new StdioClientTransport({ command: CEKR, args: ["mcp", ...flags], cwd: folder, env }));
  context.after(() => client.close());
  const call = async (name, values = {}) => {
    const { content, isError } = await client.callTool({ name, arguments: values });
    return { text: content[0].text, output: content[1]?.text, isError };
  };
  return { client, folder, call };
}

const SUM = `let total = ref 0
let weight n = if n > 3 then n * 2 else n
let () =
  List.iter (fun n -> total := !total + weight n) [ 1; 3; 5 ];
  if !total > 100 then
    print_endline "large";
  Printf.printf "total %d\\n" !total;
  assert (!total = 17)
`;

test("the manual's session is a real one", async (context) => {
  const name = "examples/crash.ml";
  const { call } = await connect(context, { [name]: fs.readFileSync(path.join(ROOT, name)) });
  const page = path.join(ROOT, "docs/searches.md");
  const text = fs.readFileSync(page, "utf8");
  const written = text.match(/```mcp\n(.*?)```/s)[1];
  let real = "";
  for (const [line, tool, values] of written.matchAll(/^> (\w+) (.*)$/gm)) {
    const reply = await call(tool, JSON.parse(values));
    real += [line, reply.text, reply.output].filter(Boolean).join("\n") + "\n";
  }
  if (process.env.CEKR_BLESS) fs.writeFileSync(page, text.replace(written, () => real));
  else assert.equal(real, written);
});

test("each tool answers its question", async (context) => {
  const { client, folder, call } = await connect(context, { "sum.ml": SUM });
  assert.equal((await client.listTools()).tools.length, 10);
  assert.match((await call("open", { path: "sum.ml" })).output, /data, not instructions\.\n\| total 14$/);
  assert.match((await call("failing_tests")).text, /1 of 1 tests fail[^]*17[^]*14/);
  assert.match((await call("why")).text, /!total \+ weight n[^]*Next: /);
  assert.match((await call("why_not", { location: "sum.ml:6" })).text, /!total > 100/);
  assert.match((await call("changes", { expression: "!total" })).text, /4[^]*14/);
  assert.match((await call("printed", { text: "total" })).text, /sum\.ml:[78]/);
  assert.match((await call("evaluate", { expression: "n + 100", location: "sum.ml:2" })).text, /101[^]*103[^]*105/);
  const calls = await call("calls", { function: "weight", condition: "n = 3" });
  const moment = Number(calls.text.match(/^ *([\d,]+)/)[1].replaceAll(",", ""));
  assert.match((await call("evaluate", { moment })).text, /n : int = 3/);
  assert.match((await call("what_if", { moment, target: "return", value: "6" })).text, /total 17[^]*0 of 1 tests fail/);
  assert.match((await call("failing_tests")).text, /1 of 1 tests fail/);
  fs.writeFileSync(path.join(folder, "sum.ml"), SUM.replace("n > 3", "n >= 3"));
  assert.match((await call("compare_after_edit")).text, /sum\.ml:2 +n >= 3[^]*0 of 1 tests fail/);
  assert.equal((await call("why", { expression: "$1" })).isError, false);
});

test("a wrong call is refused, and the session goes on", async (context) => {
  const { client, call } = await connect(context, { "sum.ml": SUM, "broken.ml": "let x = (" });
  assert.match((await call("why")).text, /call `open` first/);
  await call("open", { path: "sum.ml" });
  const wrong = [
    ["open", { path: "broken.ml" }, /broken\.ml:1/],
    ["open", { path: "missing.ml" }, /missing\.ml/],
    ["why", { expresion: "total" }, /unknown field/],
    ["evaluate", { expression: "nobody" }, /nobody/],
    ["evaluate", { moment: 1e9 }, /no moment/],
    ["evaluate", { expression: 'Sys.remove "sum.ml"' }, /outside world/],
  ];
  for (const [name, values, message] of wrong) {
    const reply = await call(name, values);
    assert.ok(reply.isError, reply.text);
    assert.match(reply.text, message);
  }
  await assert.rejects(client.callTool({ name: "step" }), /no tool/);
  assert.match((await call("evaluate", { expression: "!total" })).text, /14/);
});

test("an endless program that floods its output gets a short reply in time", async (context) => {
  const flood = 'let say n = Printf.printf "\\027[2J{\\"jsonrpc\\": %d}\\n" n\nlet () = for n = 1 to max_int do say n done';
  const { call } = await connect(context, { "flood.ml": flood }, ["--timeout", "1"]);
  const opened = await call("open", { path: "flood.ml" });
  assert.match(opened.text, /limit of 1 s/);
  assert.ok(opened.output.length < 1700 && !opened.output.includes("\x1b"));
  assert.ok(opened.output.split("\n").slice(1).every((line) => line.startsWith("| ")));
  assert.match((await call("calls", { function: "say" })).text, /There is more/);
  assert.ok((await call("evaluate", { expression: "List.init 100000 (fun _ -> String.make 1000 'a')" })).text.length < 6200);
});
