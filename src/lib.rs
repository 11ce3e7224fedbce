pub mod engine;
mod source;
mod language;
mod lambda;
mod ocaml;
