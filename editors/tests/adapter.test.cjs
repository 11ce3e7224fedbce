// `cekr dap`, as an editor drives it.
const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { test: untimed } = require("node:test");
const { setTimeout: sleep } = require("node:timers/promises");
const { pathToFileURL } = require("node:url");
const { CEKR, Session, checkMessages } = require("./support.cjs");

const test = (name, body) => untimed(name, { timeout: 90_000 }, body);

const PROJECT = {
  "dune-project": "(lang dune 2.0)\n",
  "bin/dune": "(executable (name main) (libraries teams))\n",
  "bin/main.ml": `let () =
  List.iter
    (fun scores -> Printf.printf "%d\\n" (Teams.average scores))
    [ [ 1; 3 ]; [ 4; 5; 6 ]; [ 7 ]; [] ]
`,
  "lib/dune": "(library (name teams))\n",
  "lib/teams.ml": `let average scores =
  let total = List.fold_left ( + ) 0 scores in
  total / List.length scores
`,
};

const LOOP = `type account = { mutable balance : int; history : int list }
let double n =
  n * 2
let () =
  let account = { balance = 0; history = [ 1; 2 ] } in
  for i = 1 to 10 do
    let twice = double i in
    account.balance <- account.balance + twice
  done;
  print_int account.balance
`;

test("a project runs to its crash, steps back and continues in reverse to a condition", async (t) => {
  const session = new Session(t, PROJECT);
  await session.open("bin/main.ml");
  const crash = await session.move("configurationDone");
  assert.deepEqual([crash.reason, crash.source.path, crash.line, crash.column], ["exception", session.path("lib/teams.ml"), 3, 3]);
  const exception = await session.ask("exceptionInfo", { threadId: 1 });
  assert.deepEqual([exception.exceptionId, exception.breakMode], ["Division_by_zero", "unhandled"]);

  assert.equal((await session.move("stepBack")).reason, "step");
  assert.equal((await session.move("stepBack")).line, 2);
  const [breakpoint] = await session.breakAt("lib/teams.ml", { line: 3, condition: "total = 15" });
  const hit = await session.move("reverseContinue");
  assert.deepEqual([hit.reason, hit.hitBreakpointIds], ["breakpoint", [breakpoint.id]]);
  const { scores } = await session.locals();
  assert.deepEqual([scores.value, scores.type], ["[4; 5; 6]", "int list"]);
  assert.deepEqual((await session.parts(scores.variablesReference)).map((part) => part.value + part.type), ["4int", "5int", "6int"]);

  assert.equal((await session.move("reverseContinue")).reason, "entry");
  await session.breakAt("lib/teams.ml");
  assert.equal((await session.move("continue")).reason, "exception");
  assert.equal(session.output("stdout"), "2\n5\n7\n");
  await Promise.all([session.waitForEvent("terminated"), session.ask("continue", { threadId: 1 })]);
  assert.deepEqual(session.events("exited"), [{ exitCode: 2 }]);
  await session.ask("disconnect");
  assert.equal(await session.exit, 0);
});

test("steps go in, out, over and back, and a breakpoint stops one that passes it", async (t) => {
  const session = new Session(t, { "a.ml": LOOP });
  await session.open("a.ml", { stopOnEntry: true });
  assert.equal((await session.move("configurationDone")).reason, "entry");
  await session.breakAt("a.ml", { line: 7, condition: "i = 4" });
  await session.move("continue");
  while ((await session.move("stepIn")).name !== "double");
  await session.move("stepOut");
  assert.equal((await session.locals())["(returned)"].value, "8");
  await session.breakAt("a.ml", { line: 3, condition: "n = 6" }, { line: 3, logMessage: "unused", condition: "false" });
  let stop;
  while ((stop = await session.move("next")).reason === "step") assert.notEqual(stop.name, "double");
  assert.equal(await session.value("n"), "6");
  assert.equal((await session.locals(session.frames[1])).i.value, "6");
  assert.equal((await session.move("restartFrame", { frameId: session.frames[0].id })).name, "double");
  assert.match((await session.move("continue")).description, /finished/);
  assert.equal((await session.move("stepBack")).line, 10);
  fs.writeFileSync(session.path("a.ml"), LOOP.replace("n * 2", "n * 3"));
  assert.equal((await session.move("restart")).reason, "entry");
  await session.move("continue");
  assert.equal(await session.value("double n"), "18");
  await Promise.all([session.waitForEvent("terminated"), session.ask("terminate")]);
});

test("hit counts mean the same moment both ways, and log messages do not stop", async (t) => {
  const session = new Session(t, { "a.ml": LOOP });
  await session.open("a.ml");
  const set = await session.breakAt(
    "a.ml",
    { line: 3, hitCondition: "% 4" },
    { line: 8, logMessage: "i={i} {{account with balance = 0}.history}", condition: "i < 3" },
    { line: 8, condition: "nothing" },
    { line: 8, hitCondition: "soon" },
    { line: 900 },
  );
  assert.deepEqual(set.map((each) => each.verified), [true, true, false, false, false]);
  assert.match(set[2].message, /unbound value `nothing`/);
  const seen = [];
  for (const command of ["configurationDone", "continue", "reverseContinue"]) {
    await session.move(command);
    seen.push(await session.value("n"));
  }
  assert.deepEqual(seen, ["4", "8", "4"]);
  assert.equal(session.output("console"), "i=1 [1; 2]\ni=2 [1; 2]\n");
});

test("functions, exceptions and data stop the run", async (t) => {
  const text = LOOP + "let () = (try raise Exit with Exit -> ()); try failwith \"late\" with _ -> ()\n";
  const session = new Session(t, { "a.ml": text });
  await session.open("a.ml");
  const functions = await session.ask("setFunctionBreakpoints", { breakpoints: [{ name: "double" }, { name: "triple" }] });
  assert.deepEqual(functions.breakpoints.map((each) => each.verified), [true, false]);
  await session.ask("setExceptionBreakpoints", { filters: [], filterOptions: [{ filterId: "raised", condition: "Failure" }] });
  assert.equal((await session.move("configurationDone")).reason, "function breakpoint");
  await session.ask("setFunctionBreakpoints", { breakpoints: [] });
  const { account } = await session.locals(session.frames[1]);
  const { dataId } = await session.ask("dataBreakpointInfo", { variablesReference: account.variablesReference, name: "balance" });
  await session.ask("setDataBreakpoints", { breakpoints: [{ dataId, condition: "account.balance > 10" }] });
  assert.equal((await session.move("continue")).reason, "data breakpoint");
  assert.equal(await session.value("account.balance"), "12");
  await session.ask("setDataBreakpoints", { breakpoints: [] });
  assert.equal((await session.move("continue")).reason, "exception");
  const exception = await session.ask("exceptionInfo", { threadId: 1 });
  assert.deepEqual([exception.details.message, exception.breakMode], ['Failure "late"', "always"]);
});

test("the console takes commands, and setting a variable opens a timeline", async (t) => {
  const session = new Session(t, { "a.ml": LOOP });
  await session.open("a.ml");
  await session.breakAt("a.ml", { line: 8, condition: "i = 10" });
  await session.move("configurationDone");
  const { targets } = await session.ask("completions", { text: "p twi", column: 6, frameId: session.frames[0].id });
  assert.deepEqual(targets, [{ label: "twice", start: 3, length: 3 }]);
  const pair = await session.ask("evaluate", { expression: "(i, [ account ])", context: "repl", frameId: session.frames[0].id });
  const [, list] = await session.parts(pair.variablesReference);
  assert.equal((await session.parts(list.variablesReference))[0].value, "{balance = 90; history = [1; 2]}");
  await assert.rejects(session.value("twince", "hover"), /unbound value/);

  assert.equal((await session.move("evaluate", { expression: "why twice", context: "repl", frameId: session.frames[0].id })).line, 3);
  await session.move("evaluate", { expression: "undo", context: "repl" });
  await session.move("setVariable", { variablesReference: await session.scope(), name: "twice", value: "1000" });
  assert.match(session.output("important"), /What if twice = 1000\?.*timeline 1/);
  assert.equal(await session.value("twice"), "1000");
  assert.match(await session.value("diff", "repl"), /here +1090\n +timeline 0 +110/);
});

test("long lists, arrays and stacks come a page at a time", async (t) => {
  const text = `let rec down n = if n = 0 then failwith "bottom" else 1 + down (n - 1)
let () =
  let list = List.init 1_000_000 Fun.id and array = Array.init 1_000_000 Fun.id in
  print_int (down 100_000 + List.length list + Array.length array)`;
  const session = new Session(t, { "a.ml": text });
  await session.open("a.ml");
  await session.move("configurationDone");
  const page = await session.ask("stackTrace", { threadId: 1, startFrame: 100_000, levels: 20 });
  assert.deepEqual([page.stackFrames.map((frame) => frame.name), page.totalFrames], [["down", "<toplevel>"], 100_002]);
  const { list, array } = await session.locals(page.stackFrames[1]);
  const first = await session.parts(list.variablesReference);
  assert.equal(first.length, 101);
  assert.equal((await session.parts(first[100].variablesReference))[0].value, "100");
  assert.equal(array.indexedVariables, 1_000_000);
  const last = await session.parts(array.variablesReference, { filter: "indexed", start: 999_998, count: 2 });
  assert.deepEqual(last.map((part) => [part.name, part.value, part.evaluateName]), [["999998", "999998", "array.(999998)"], ["999999", "999999", "array.(999999)"]]);
});

test("a suspended fiber is a thread with frames of its own", async (t) => {
  const text = `type _ Effect.t += Pause : unit Effect.t
let worker name = Effect.perform Pause; print_string name
let () = try worker "kept" with effect Pause, k ->
  ignore k; assert false`;
  const session = new Session(t, { "a.ml": text });
  await session.open("a.ml");
  const stop = await session.move("configurationDone");
  const { threads } = await session.ask("threads");
  const other = threads.find((thread) => thread.id !== stop.threadId);
  assert.match(other.name, /suspended/);
  const [frame] = (await session.ask("stackTrace", { threadId: other.id })).stackFrames;
  assert.deepEqual([frame.name, (await session.locals(frame)).name.value], ["worker", '"kept"']);
});

test("a running program takes breakpoints, pauses, and reports progress that can be cancelled", async (t) => {
  const session = new Session(t, { "a.ml": "let tick n =\n  n + 1\nlet rec spin n = spin (tick n)\nlet () = spin 0" });
  await session.open("a.ml");
  await session.ask("configurationDone");
  const { progressId } = (await session.waitForEvent("progressStart")).body;
  assert.equal((await session.ask("threads")).threads.length, 1);
  await assert.rejects(session.ask("stackTrace", { threadId: 1 }), /notStopped/);
  assert.equal((await session.move("cancel", { progressId })).reason, "pause");
  assert.deepEqual(session.events("progressEnd"), [{ progressId }]);
  await session.ask("continue", { threadId: 1 });
  assert.equal((await session.move("pause")).reason, "pause");
  await session.ask("continue", { threadId: 1 });
  assert.equal((await session.move("setBreakpoints", { source: { path: session.path("a.ml") }, breakpoints: [{ line: 2 }] })).line, 2);

  const endless = session.value("spin 0");
  const { requestId } = (await session.waitForEvent("progressStart")).body;
  await Promise.all([assert.rejects(endless, /cancelled/), session.ask("cancel", { requestId })]);
  assert.equal(await session.value("tick 1"), "2");
});

test("lines, columns and paths are the client's", async (t) => {
  const line = 'let () = print_string "😀é"; print_string "x"';
  const session = new Session(t, { "a.ml": `\n${line}` });
  await session.open("a.ml", {}, { linesStartAt1: false, columnsStartAt1: false, pathFormat: "uri" });
  const [path, column] = [pathToFileURL(session.path("a.ml")).href, line.lastIndexOf("print")];
  const [breakpoint] = (await session.ask("setBreakpoints", { source: { path }, breakpoints: [{ line: 1, column }] })).breakpoints;
  const stop = await session.move("configurationDone");
  assert.deepEqual([breakpoint.line, breakpoint.column, stop.line, stop.column, stop.source.path], [1, column, 1, column, path]);
  assert.equal(session.output("stdout"), "😀é");
});

test("errors and warnings have their places, and a recording brings its own source", async (t) => {
  const session = new Session(t, { "bad.ml": "let x =\n  ( 1", "a.ml": 'let () = print_string "ran"\nlet x = 1 + "one"' });
  await session.ask("initialize", { adapterID: "cekr" });
  await session.waitForEvent("initialized");
  await assert.rejects(session.ask("launch", { program: session.path("bad.ml") }), /bad\.ml:2:/);
  assert.throws(() => execFileSync(CEKR, ["run", "a.ml", "--record", "a.cekr"], { cwd: session.folder, stdio: "ignore" }));
  assert.equal((await session.breakAt("a.ml", { line: 1 }))[0].reason, "pending");
  await session.ask("launch", { program: session.path("a.ml") });
  assert.deepEqual(session.events("output").map((each) => [each.source.name, each.line]), [["bad.ml", 2], ["a.ml", 2]]);
  assert.equal(session.events("breakpoint")[0].breakpoint.verified, true);
  assert.equal((await session.move("configurationDone")).reason, "breakpoint");

  fs.rmSync(session.path("a.ml"));
  const { source, line } = await session.move("restart", { arguments: { program: session.path("a.cekr") } });
  assert.deepEqual([source.path, line], [undefined, 2]);
  assert.match((await session.ask("source", { sourceReference: source.sourceReference })).content, /1 \+ "one"/);
});

test("bad messages get errors, and the session goes on", async (t) => {
  const session = new Session(t, { "a.ml": LOOP });
  await assert.rejects(session.ask("launch", { program: "a.ml" }), /`initialize` must come first/);
  session.process.stdin.write("Content-Length: 3\r\n\r\n{{{Content-Length: 9000000000\r\n\r\n");
  await session.open("a.ml", { stopOnEntry: true, budget: "8MiB" });
  assert.deepEqual(session.received.filter((each) => each.request_seq === 0).map((each) => each.success), [false, false]);
  await assert.rejects(session.ask("next", { threadId: 1 }), /`configurationDone` must come first/);
  await session.move("configurationDone");
  for (const [command, given, cause] of [
    ["initialize", { adapterID: "cekr" }, /already/],
    ["launch", { program: "a.ml" }, /already/],
    ["readMemory", {}, /does not have/],
    ["scopes", { frameId: "first" }, /do not fit/],
    ["scopes", { frameId: 0 }, /no frame/],
    ["variables", { variablesReference: 77 }, /no variables/],
    ["stackTrace", { threadId: 5 }, /no thread/],
    ["source", { sourceReference: 4_000_000_000 }, /no such source/],
  ]) {
    await assert.rejects(session.ask(command, given), cause);
  }
  assert.match((await session.move("continue")).description, /finished/);
});

test("requests that would outgrow the budget are cut to a page, or refused", async (t) => {
  const session = new Session(t, { "a.ml": "let rec f n = if n = 0 then raise Exit else 1 + f (n - 1)\nlet _ = f 50_000\n" });
  await session.open("a.ml");
  await session.move("configurationDone");
  const stack = await session.ask("stackTrace", { threadId: 1, levels: 2_000_000 });
  assert.equal(stack.stackFrames.length, 5000);
  assert.ok(stack.totalFrames > 50_000);
  await assert.rejects(session.breakAt("a.ml", ...Array(20_000).fill({ line: 1 })), /the most is 2000 objects/);
  await assert.rejects(session.value(`[${"1;".repeat(1_000_000)}]`), /at most 16,384 tokens/);
  assert.equal(await session.value("n"), "0");
});

test("when the client goes, cekr ends and leaves no child", async (t) => {
  const session = new Session(t, { "a.ml": 'let _ = Sys.command "echo out; sleep 60 & echo $! > pid; wait"' });
  await session.open("a.ml");
  await session.ask("configurationDone");
  const read = () => fs.existsSync(session.path("pid")) && fs.readFileSync(session.path("pid"), "utf8").trim();
  while (!read()) await sleep(10);
  const status = `/proc/${read()}/stat`;
  session.process.stdin.end();
  assert.equal(await session.exit, 0);
  while (fs.existsSync(status) && !/\) Z/.test(fs.readFileSync(status, "utf8"))) await sleep(10);
});

const THREE_CALLS = "let f x =\n  x + 1\nlet () = for i = 1 to 3 do\n  ignore (f i)\ndone\n";

test("the program gets `env` in either form, and null counts as false", async (t) => {
  for (const env of [{ MODE: "test" }, ["MODE=test"]]) {
    const session = new Session(t, { "a.ml": 'let seen = Sys.getenv "MODE" ^ Sys.argv.(1)\n' });
    await session.open("a.ml", { env, arguments: ["!"], stopOnEntry: null });
    await session.move("configurationDone");
    assert.equal(await session.value("seen"), '"test!"');
    await assert.rejects(session.ask("restart", { arguments: { program: "a.ml", stopOnEntry: 3 } }), /stopOnEntry/);
  }
});

test("a log point hides no breakpoint, and the console's `delete` is announced", async (t) => {
  const session = new Session(t, { "a.ml": THREE_CALLS });
  const reasons = [];
  session.on("breakpoint", (event) => reasons.push(event.body.reason));
  await session.open("a.ml");
  await session.breakAt("a.ml", { line: 1, logMessage: "log" }, { line: 2 });
  await session.move("configurationDone");
  assert.equal(await session.value("x"), "1");
  await session.value("delete", "repl");
  assert.deepEqual(reasons, ["removed", "removed"]);
});

test("Helix is told of the thread before the stop, and its commands have no context", async (t) => {
  const session = new Session(t, { "a.ml": THREE_CALLS });
  const events = [];
  for (const name of ["thread", "stopped"]) session.on(name, () => events.push(name));
  await session.open("a.ml");
  await session.breakAt("a.ml", { line: 2, condition: "x = 2" });
  await session.move("configurationDone");
  assert.deepEqual(events, ["thread", "stopped"]);
  assert.equal((await session.ask("evaluate", { expression: "x" })).result, "2");
  await session.move("evaluate", { expression: "previous" });
  assert.equal(session.frames[0].line, 4);
});

test("dape's answer to the end of a session does not end it again", async (t) => {
  const session = new Session(t, { "a.ml": THREE_CALLS });
  let ends = 0;
  session.on("terminated", () => (ends += 1));
  await session.open("a.ml");
  await session.move("configurationDone");
  await session.ask("terminate");
  await session.ask("terminate");
  await session.ask("threads");
  assert.equal(ends, 1);
});

test("nvim-dap gets the start of a completion counted from 0", async (t) => {
  for (const [clientID, start] of [["neovim", 6], ["vscode", 7]]) {
    const session = new Session(t, { "a.ml": "let items = [1]\n" });
    await session.open("a.ml", {}, { clientID });
    await session.move("configurationDone");
    const { targets } = await session.ask("completions", { text: "print item", column: 11 });
    assert.deepEqual([targets[0].label, targets[0].start], ["items", start]);
  }
});

test("a relative `cwd` holds over a restart", async (t) => {
  const session = new Session(t, { "p/a.ml": THREE_CALLS });
  await session.open("a.ml", { cwd: path.relative(".", session.path("p")), stopOnEntry: true });
  await session.move("configurationDone");
  await session.move("restart");
  assert.equal(session.frames[0].line, 1);
});

test("every message above fits the protocol's published types", checkMessages);
