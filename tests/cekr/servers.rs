//! Debugging a server, with a real client on loopback.

use crate::support::process::Process;
use crate::support::{Folder, project, read};
use rustix::process::{Signal, kill_process};
use serde_json::Value;
use std::io::{ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

fn listener() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

fn connect(port: u16) -> TcpStream {
    for _ in 0..3000 {
        if let Ok(stream) = TcpStream::connect(("127.0.0.1", port)) {
            return stream;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    panic!("nothing listens on port {port}")
}

fn request(count: u32) -> String {
    format!("GET /quote?item=tea&count={count} HTTP/1.0\r\n\r\n")
}

fn body(mut stream: &TcpStream) -> String {
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    assert_eq!(response.matches("HTTP/1.0").count(), 1, "{response}");
    response.split_once("\r\n\r\n").unwrap().1.to_owned()
}

fn quote(port: u16, count: u32) -> String {
    let mut stream = connect(port);
    stream.write_all(request(count).as_bytes()).unwrap();
    body(&stream)
}

fn shop(folder: &Folder) -> (Process, u16) {
    let port = listener().1;
    folder.write("shop.ml", read(project("examples/shop.ml")));
    (Process::start(folder, &format!("shop.ml -- {port}")), port)
}

/// Runs the server for as long as the client has work.
fn serve(server: &mut Process, client: impl FnOnce()) -> Value {
    server.send("run");
    client();
    kill_process(server.pid(), Signal::INT).unwrap();
    server.reply()
}

#[test]
fn the_manuals_walk_leads_to_the_bug() {
    let folder = Folder::new();
    let (mut server, port) = shop(&folder);
    serve(&mut server, || {
        assert_eq!(
            [quote(port, 2), quote(port, 5)],
            ["2 tea: 900 cents\n", "5 tea: 900 cents\n"]
        );
    });
    let page = read(project("docs/servers.md"));
    let steps: Vec<_> = page.split("(cekr) ").skip(2).collect();
    assert!(steps.len() >= 3);
    for step in steps {
        let (command, shown) = step.split_once('\n').unwrap();
        let reply = server.ok(command);
        let place = format!(
            "shop.ml:{}  in {}",
            reply["line"],
            reply["function"].as_str().unwrap()
        );
        assert!(shown.contains(&place), "{command}: {reply}");
    }
}

#[test]
fn going_back_sends_nothing_again_and_leaves_a_live_connection_alone() {
    let folder = Folder::new();
    let (mut server, port) = shop(&folder);
    let (mut slow, text) = (None, request(3));
    serve(&mut server, || {
        quote(port, 2);
        drop(connect(port));
        quote(port, 4);
        slow.insert(connect(port))
            .write_all(&text.as_bytes()[..9])
            .unwrap();
    });
    for command in [
        "goto 0",
        "evict all",
        "printed \"4 tea\"",
        "printed \"count=2\"",
        "save shop.cekr",
    ] {
        server.ok(command);
    }
    serve(&mut server, || {
        let mut slow = slow.unwrap();
        slow.write_all(&text.as_bytes()[9..]).unwrap();
        assert_eq!(body(&slow), "3 tea: 900 cents\n");
    });
    server.ok("printed \"3 tea\"");
    // The port is still taken, so a replay that bound it again would fail.
    let replies = folder.replies("shop.cekr", "goto 0\nprinted \"4 tea\"\nprint body\n");
    assert_eq!(replies[2]["value"], "\"4 tea: 900 cents\\n\"");
}

#[test]
fn waiting_adds_nothing_to_the_run() {
    let waits = [
        "Unix.accept socket",
        "Unix.select [ socket ] [] [] (-1.)",
        "Thread.join (Thread.create Unix.accept socket)",
    ];
    for wait in waits {
        let folder = Folder::new();
        let start = "let socket = Unix.socket PF_UNIX SOCK_STREAM 0
            let () = Unix.bind socket (ADDR_UNIX \"door\"); Unix.listen socket 1";
        folder.write("idle.ml", format!("{start} let _ = {wait}"));
        let mut server = Process::start(&folder, "idle.ml");
        let mut size_after_waiting = || {
            let tock = server.interrupt("run")["tock"].clone();
            server.ok("save idle.cekr");
            (
                tock,
                std::fs::metadata(folder.path("idle.cekr")).unwrap().len(),
            )
        };
        size_after_waiting();
        assert_eq!(size_after_waiting(), size_after_waiting(), "{wait}");
    }
}

#[test]
fn a_timeline_asks_before_it_touches_the_network() {
    let (listener, port) = listener();
    listener.set_nonblocking(true).unwrap();
    let folder = Folder::new();
    let text = format!(
        "let greet word =
           let _, output = Unix.open_connection (ADDR_INET (Unix.inet_addr_loopback, {port})) in
           output_string output word; close_out output
         let () = greet \"first\""
    );
    folder.write("client.ml", text);
    let heard = || match listener.accept() {
        Ok((stream, _)) => Some(std::io::read_to_string(stream).unwrap()),
        Err(error) if error.kind() == ErrorKind::WouldBlock => None,
        Err(error) => panic!("{error}"),
    };
    let mut client = Process::start(&folder, "client.ml");
    client.ok("run");
    assert_eq!(heard().as_deref(), Some("first"));
    for command in ["break greet", "reverse", "whatif word = \"second\""] {
        client.ok(command);
    }
    let refusal = client.error("run");
    assert!(refusal.contains("would send \"second\""), "{refusal}");
    assert_eq!(heard(), None);
    client.ok("set effects on");
    client.ok("run");
    assert_eq!([heard(), heard()], [Some("second".to_owned()), None]);
}
