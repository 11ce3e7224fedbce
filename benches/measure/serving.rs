//! What it costs to call C, and to serve HTTP.

use crate::drive::{Cekr, scratch, seconds_of, timed, workload};
use crate::table::{self, figure, time, times};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::time::Duration;

/// The `n` of `system/calls.ml`.
const CALLS: u32 = 100_000;
const REQUESTS: u32 = 20_000;
const REQUESTS_PER_CONNECTION: u32 = 100;
/// The folder with `logs.ml`, which Debian does not install.
const LOGS_SOURCES: &str = "CEKR_LOGS_SOURCES";

/// The time for a byte to go to another process and come back.
fn round_trip() -> f64 {
    let mut echo = Command::new("cat")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut there, mut back) = (echo.stdin.take().unwrap(), echo.stdout.take().unwrap());
    let (seconds, ()) = timed(|| {
        for _ in 0..CALLS {
            there.write_all(b"x").unwrap();
            back.read_exact(&mut [0]).unwrap();
        }
    });
    drop(there);
    echo.wait().unwrap();
    seconds / f64::from(CALLS)
}

pub fn stub() {
    table::head(&["Try", "A call of C", "A round trip over a pipe", "ratio"]);
    for attempt in 1..=3 {
        let mut cekr = Cekr::open(&workload("system/calls"), "");
        // The first call starts the helper.
        for command in ["break 7", "run", "delete"] {
            cekr.time(command);
        }
        let (call, pipe) = (cekr.time("run") / f64::from(CALLS), round_trip());
        let microseconds = |seconds: f64| format!("{} µs", figure(seconds * 1e6));
        table::row(
            &attempt.to_string(),
            [microseconds(call), microseconds(pipe), times(call / pipe)],
        );
    }
}

fn connect(port: u16) -> TcpStream {
    loop {
        match TcpStream::connect(("127.0.0.1", port)) {
            Ok(stream) => return stream,
            Err(_) => std::thread::sleep(Duration::from_millis(10)),
        }
    }
}

/// Makes the requests one after another, ends the server, and gives the time that the requests took.
fn client(port: u16) -> f64 {
    let request = |path: &str| format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n");
    let mut connection = BufReader::new(connect(port));
    let (seconds, ()) = timed(|| {
        for number in 1..=REQUESTS {
            connection
                .get_mut()
                .write_all(request(&format!("/item/{number}")).as_bytes())
                .unwrap();
            let answer = (&mut connection)
                .lines()
                .map(Result::unwrap)
                .find(|line| line.starts_with("answer"));
            assert_eq!(answer, Some(format!("answer {number} to /item/{number}")));
            if number % REQUESTS_PER_CONNECTION == 0 {
                connection = BufReader::new(connect(port));
            }
        }
    });
    connection
        .get_mut()
        .write_all(request("/quit").as_bytes())
        .unwrap();
    seconds
}

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

pub fn http() {
    let logs = std::env::var(LOGS_SOURCES).unwrap_or_else(|_| panic!("{LOGS_SOURCES} is not set"));
    let source = scratch(
        "http_server.ml",
        &std::fs::read_to_string(workload("system/http")).unwrap(),
    );
    let program = source.with_extension("exe");
    let build = "ocamlopt -thread -package cohttp-lwt-unix -linkpkg".split(' ');
    seconds_of(
        Command::new("ocamlfind")
            .args(build)
            .arg(&source)
            .arg("-o")
            .arg(&program),
    );
    let port = free_port();
    let mut server = Command::new(program).arg(port.to_string()).spawn().unwrap();
    let native = client(port);
    server.wait().unwrap();

    let port = free_port();
    let mut cekr = Cekr::open(
        &workload("system/http"),
        &format!("--budget 64MiB --package cohttp-lwt-unix -I {logs} -- {port}"),
    );
    let requests = std::thread::spawn(move || client(port));
    cekr.time("run");
    let recording = requests.join().unwrap();
    let mut random = fastrand::Rng::with_seed(0);
    let (mut worst_search, mut worst_jump) = (0.0_f64, 0.0_f64);
    for _ in 0..50 {
        let number = random.u32(1..=REQUESTS);
        cekr.time("goto 0");
        worst_search = worst_search.max(cekr.time(&format!("printed \"answer {number} to\"")));
        assert_eq!(cekr.ask("print !count")["value"], number.to_string());
        worst_jump = worst_jump
            .max(cekr.time(&format!("goto {}%", random.u32(..100))) + cekr.time("locals"));
    }
    let share = |seconds: f64| {
        format!(
            "{}, {}%",
            time(seconds),
            figure(100.0 * seconds / recording)
        )
    };
    let rate = |seconds: f64| figure(f64::from(REQUESTS) / seconds);
    table::head(&[
        "Requests",
        "A second",
        "native",
        "Worst jump",
        "Worst `printed`",
        "Peak MiB",
    ]);
    table::row(
        &REQUESTS.to_string(),
        [
            rate(recording),
            rate(native),
            share(worst_jump),
            share(worst_search),
            figure(cekr.peak()),
        ],
    );
}
