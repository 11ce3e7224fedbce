//! `cekr mcp`: the debugger's questions as tools of the Model Context Protocol, for a coding agent. The protocol runs on a
//! thread of its own, and hands each call to the debugger's.

mod answer;
mod server;
mod session;
mod tools;

use crate::debugger::{Options, clean_up};
use crate::source::Diagnostic;
use crate::terminal::server::{leave, take_streams};
use std::convert::Infallible;

/// Serves until the client closes its end, and then ends the process.
pub fn serve(options: Options) -> Result<Infallible, Diagnostic> {
    let cannot_start = |error| Diagnostic::new(format!("cannot start the server: {error}"));
    let streams = take_streams(clean_up).map_err(cannot_start)?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()
        .map_err(cannot_start)?;
    let (calls, queue) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        if let Err(error) = runtime.block_on(server::speak(streams, calls)) {
            eprintln!("cekr mcp: {error}");
        }
        leave(clean_up)
    });
    let mut session = session::Session::new(options);
    for server::Call {
        tool,
        is_cancelled,
        reply,
    } in queue
    {
        // A client that has cancelled the call no longer waits for the reply.
        let _ = reply.send(session.answer(tool, &*is_cancelled));
    }
    leave(clean_up)
}
