//! Random OCaml programs that are well typed and that end. They mix data, closures, mutation, laziness, exceptions
//! and output.

use fastrand::Rng;

const PRELUDE: &str = "type tree = Leaf | Node of tree * int * int list * tree
type record = { key : int; items : int list }
exception Stop of int
let rec range low high = if low > high then [] else low :: range (low + 1) high
let rec length = function [] -> 0 | _ :: rest -> 1 + length rest
let rec sum acc = function [] -> acc | x :: rest -> sum (acc + x) rest
let rec take n = function x :: rest when n > 0 -> x :: take (n - 1) rest | _ -> []
let rec size = function Leaf -> 0 | Node (l, _, _, r) -> size l + 1 + size r
let rec insert k note = function
  | Leaf -> Node (Leaf, k, note, Leaf)
  | Node (l, j, n, r) -> if k < j then Node (insert k note l, j, n, r) else Node (l, j, n, if k > j then insert k note r else r)
let total = ref 0
let cells = Array.make 40 0
let kept = ref []
";

/// The line of the prelude on which `insert` decides, for breakpoints.
pub const INSERT_LINE: u32 = 11;

/// For each type, its name and ways to make one. `{T}` is an expression of type `T`. `<T>` binds a new variable, which
/// is in scope after the next `~`.
const WAYS: &[(char, &[&str])] = &[
    (
        'I',
        &[
            "({I} + {I})",
            "({I} * {I} mod 1009)",
            "({I} - {I})",
            "length {L}",
            "sum 0 {L}",
            "size {T}",
            "{R}.key",
            "{F} {I}",
            "(match {L} with [] -> {I} | <I> :: <L> ->~ {I})",
            "(match {T} with Leaf -> {I} | Node (<T>, <I>, <L>, _) ->~ {I})",
            "fst {P}",
            "!total",
            "cells.(abs {I} mod 40)",
            "(try {U}; {I} with Stop <I> ->~ {I})",
            "compare {L} {L}",
            "(let r = ref {I} in for i = 1 to 3 do r := !r + i done; !r)",
            "List.fold_left (fun <I> <I> ->~ {I}) 0 (range 1 3)",
            "(try if {I} mod 3 = 0 then raise (Stop {I}) else {I} with Stop <I> ->~ {I})",
        ],
    ),
    (
        'L',
        &[
            "range 1 (abs {I} mod 9)",
            "({I} :: {L})",
            "List.map {F} {L}",
            "List.rev {L}",
            "take 4 ({L} @ {L})",
            "{R}.items",
            "snd {P}",
            "Lazy.force {Z}",
            "!kept",
        ],
    ),
    (
        'T',
        &[
            "insert (abs {I} mod 16) {L} {T}",
            "Node (Leaf, {I}, {L}, {T})",
            "List.fold_left (fun t k -> insert k [ k ] t) {T} {L}",
        ],
    ),
    (
        'R',
        &[
            "{ key = {I}; items = {L} }",
            "{ {R} with key = {I} }",
            "{ {R} with items = {L} }",
        ],
    ),
    ('P', &["({I}, {L})"]),
    ('Z', &["lazy {L}"]),
    (
        'F',
        &[
            "(fun <I> ->~ {I})",
            "( + ) {I}",
            "(let rec go n = if n <= 0 then {I} else 1 + go (n - 7) in fun n -> go (n mod 20))",
        ],
    ),
    (
        'U',
        &[
            "total := (!total + {I}) mod 997",
            "cells.(abs {I} mod 40) <- {I}",
            "kept := take 6 {L}",
            "print_int {I}",
            "incr total",
            "{U}; {U}",
            "take 2 {L} |> List.iter (fun <I> ->~ {U})",
        ],
    ),
];

const SIMPLEST: [(char, &str); 8] = [
    ('I', "3"),
    ('L', "(range 2 4)"),
    ('T', "Leaf"),
    ('R', "{ key = 1; items = [] }"),
    ('P', "(1, [ 2 ])"),
    ('Z', "(lazy (range 1 2))"),
    ('F', "succ"),
    ('U', "()"),
];

struct Generator {
    random: Rng,
    variables: Vec<(String, char)>,
    /// The ways to call the functions so far, by the type of their result.
    calls: Vec<(char, String)>,
    names: usize,
}

impl Generator {
    fn any_type(&mut self) -> char {
        self.random
            .choice("IILLTRPZF".chars().collect::<Vec<_>>())
            .unwrap()
    }

    fn expression(&mut self, wanted: char, depth: u32) -> String {
        let variables: Vec<_> = self
            .variables
            .iter()
            .filter(|(_, each)| *each == wanted)
            .map(|(name, _)| name.clone())
            .collect();
        if depth == 0 || (!variables.is_empty() && self.random.u8(..4) == 0) {
            return self.random.choice(variables).unwrap_or_else(|| {
                SIMPLEST
                    .iter()
                    .find(|(each, _)| *each == wanted)
                    .unwrap()
                    .1
                    .into()
            });
        }
        let other = self.any_type();
        let general = [
            format!("let <{other}> = {{{other}}} in~\n  {{{wanted}}}"),
            format!("if {{I}} < {{I}} then {{{wanted}}} else {{{wanted}}}"),
        ];
        let own = WAYS
            .iter()
            .find(|(each, _)| *each == wanted)
            .unwrap()
            .1
            .iter()
            .map(|way| way.to_string());
        let calls = self
            .calls
            .iter()
            .filter(|(each, _)| *each == wanted)
            .map(|(_, call)| call.clone());
        let way = self
            .random
            .choice(own.chain(general).chain(calls).collect::<Vec<_>>())
            .unwrap();
        format!("({})", self.fill(&way, depth - 1))
    }

    fn fill(&mut self, mut template: &str, depth: u32) -> String {
        let (mut text, mut bound, outer) = (String::new(), Vec::new(), self.variables.len());
        while let Some(first) = template.chars().next() {
            let mut used = 1;
            match template.as_bytes() {
                [b'{', wanted, b'}', ..] => {
                    (used, text) = (3, text + &self.expression(*wanted as char, depth))
                }
                [b'<', kind, b'>', ..] => {
                    self.names += 1;
                    bound.push((format!("v{}", self.names), *kind as char));
                    (used, text) = (3, text + &format!("v{}", self.names));
                }
                [b'~', ..] => self.variables.append(&mut bound),
                _ => text.push(first),
            }
            template = &template[used..];
        }
        self.variables.truncate(outer);
        text
    }
}

/// A program whose main loop goes round `rounds` times.
pub fn ocaml(seed: u64, rounds: u32) -> String {
    let mut generator = Generator {
        random: Rng::with_seed(seed),
        variables: Vec::new(),
        calls: Vec::new(),
        names: 0,
    };
    let mut text = PRELUDE.to_owned();
    for number in 0..3 {
        let (first, second, result) = (
            generator.any_type(),
            generator.any_type(),
            generator.any_type(),
        );
        text += &generator.fill(
            &format!("let f{number} <{first}> <{second}> =~\n  {{U}};\n  {{{result}}}\n"),
            2,
        );
        generator
            .calls
            .push((result, format!("f{number} {{{first}}} {{{second}}}")));
        text += &generator.fill(
            &format!("let g{number} = f{number} {{{first}}} {{{second}}}\n"),
            2,
        );
        generator.variables.push((format!("g{number}"), result));
    }
    let step = "let rec step <I> <T> <R> round =~\n  if round > 0 then begin\n  {U};\n  total := !total + 1;\n  cells.(round mod 4) <- !total;\n  \
                step {I} (if round mod 50 = 0 then Leaf else insert (round mod 5) {L} {T}) { {R} with items = take 5 {L} } (round - 1)\n  end\n";
    text + &generator.fill(step, 2)
        + &format!(
            "let () = step 1 Leaf {{ key = 0; items = [] }} {rounds}\nlet () = print_string \"=\"; print_int !total\n"
        )
}
