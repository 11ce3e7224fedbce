//! The core calculus of `.lz` files: small enough to watch the machine work, rule by rule.

mod causes;
mod cells;
mod describe;
mod inspect;
mod lexer;
mod machine;
mod parser;
mod rules;
mod shapes;
mod syntax;
mod timelines;
mod trace;

pub use machine::Lambda;
