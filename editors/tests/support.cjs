// Sessions with `cekr dap` through Microsoft's test client. Every message is kept, to be checked against the protocol's types.
const assert = require("node:assert");
const { spawn, spawnSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { DebugClient } = require("@vscode/debugadapter-testsupport");

const CEKR = path.resolve(process.env.CEKR ?? path.join(__dirname, "../../target/debug/cekr"));
const messages = [];

function folderOf(test, files) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "cekr dap é-")));
  test.after(() => fs.rmSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text);
  }
  return folder;
}

class Session extends DebugClient {
  constructor(test, files) {
    super("", "", "cekr");
    this.folder = folderOf(test, files);
    this.defaultTimeout = 60_000;
    this.received = [];
    this.process = spawn(CEKR, ["dap"], { stdio: ["pipe", "pipe", "inherit"], env: { ...process.env, HOME: this.folder } });
    this.exit = new Promise((resolve) => this.process.on("exit", resolve));
    this.connect(this.process.stdout, this.process.stdin);
    test.after(() => this.process.kill());
  }

  dispatch(body) {
    this.received.push(JSON.parse(body));
    messages.push(JSON.parse(body));
    super.dispatch(body);
  }

  // The client's own keeps the process alive until its timeout.
  waitForEvent(name) {
    return new Promise((resolve) => this.once(name, resolve));
  }

  async ask(command, given) {
    return (await this.send(command, given)).body;
  }

  path(name) {
    return path.join(this.folder, name);
  }

  events(name) {
    return this.received.filter((message) => message.event === name).map((message) => message.body);
  }

  output(category) {
    return this.events("output").filter((body) => body.category === category).map((body) => body.output).join("");
  }

  async open(program, launch = {}, client = {}) {
    const ready = this.waitForEvent("initialized");
    await this.ask("initialize", { adapterID: "cekr", supportsProgressReporting: true, ...client });
    await this.ask("launch", { program, cwd: this.folder, ...launch });
    await ready;
  }

  /** Sends a request that moves, and gives the stop with its innermost frame. */
  async move(command, given = {}) {
    const stopped = this.waitForEvent("stopped");
    await this.ask(command, { threadId: 1, ...given });
    const stop = (await stopped).body;
    this.frames = (await this.ask("stackTrace", { threadId: stop.threadId })).stackFrames;
    return { ...stop, ...this.frames[0] };
  }

  async breakAt(name, ...breakpoints) {
    return (await this.ask("setBreakpoints", { source: { path: this.path(name) }, breakpoints })).breakpoints;
  }

  async parts(variablesReference, page = {}) {
    return (await this.ask("variables", { variablesReference, ...page })).variables;
  }

  async scope(frame = this.frames[0]) {
    return (await this.ask("scopes", { frameId: frame.id })).scopes[0].variablesReference;
  }

  async locals(frame) {
    return Object.fromEntries((await this.parts(await this.scope(frame))).map((variable) => [variable.name, variable]));
  }

  async value(expression, context = "watch") {
    return (await this.ask("evaluate", { expression, context, frameId: this.frames[0].id })).result;
  }
}

/** Has the TypeScript compiler check each message as a literal of its published type, which also refuses unknown fields. */
function checkMessages(test) {
  const capital = (name) => name[0].toUpperCase() + name.slice(1);
  const typeOf = (message) => {
    if (message.type === "event") return `${capital(message.event)}Event`;
    return message.success ? `${capital(message.command)}Response` : "ErrorResponse";
  };
  const protocol = require.resolve("@vscode/debugprotocol").replace(/\.js$/, "");
  const lines = messages.map((message, index) => `const m${index}: P.${typeOf(message)} = ${JSON.stringify(message)};`);
  const folder = folderOf(test, { "all.ts": [`import { DebugProtocol as P } from ${JSON.stringify(protocol)};`, ...lines].join("\n") });
  const compiler = [require.resolve("typescript/bin/tsc"), "--noEmit", "--strict", "--pretty", "all.ts"];
  const checked = spawnSync(process.execPath, compiler, { cwd: folder, encoding: "utf8" });
  assert.equal(checked.status, 0, checked.stdout + checked.stderr);
  assert.ok(messages.length > 200);
}

module.exports = { CEKR, Session, checkMessages, folderOf };
