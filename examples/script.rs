//! Scripts the debugger: finds the transfer that breaks the ledger. Run it with `cargo run --example script`.

use cekr::debugger::{Debugger, Options};
use std::error::Error;

fn culprit() -> Result<String, Box<dyn Error>> {
    let mut options = Options::default();
    options.settings.budget = "1MiB".parse()?;
    let mut debugger = Debugger::open_text("ledger.ml", include_str!("ledger.ml"), options)?;
    for command in ["bisect !closing <> 400", "break transfer", "reverse"] {
        let reply = debugger.execute(command, &mut ());
        print!("> {command}\n{reply}");
        reply.error().cloned().map_or(Ok(()), Err)?;
    }
    Ok(debugger
        .execute("print source.owner, target.owner", &mut ())
        .value()
        .ok_or("no value")?)
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("the transfer was between {}", culprit()?);
    Ok(())
}

#[test]
fn an_account_pays_itself() {
    assert_eq!(culprit().unwrap(), r#"("food", "food")"#);
}
