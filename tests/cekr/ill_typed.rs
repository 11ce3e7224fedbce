//! Every primitive and every construct that takes a value apart, on values of every shape. Each must give a value, an
//! exception or a stop that says what was wrong: never a panic, and never a loop.

use crate::support::{Session, options, project, read};
use cekr::debugger::Observer;
use cekr::engine::{Progress, Thinning};
use fastrand::Rng;
use std::fmt::Write;

/// The last three begin as the library's containers do.
const TYPES: &str = "type two = { a : int; mutable b : int } type one = { c : int }
type tree = Leaf | Node of tree * int | Inline of { d : int; mutable e : int }
module type S = sig val length : 'a list -> int end
type table = { mutable hashtbl_size' : int } type queue = { mutable queue_count' : int }
type buffer = { mutable buffer_length' : int }
";

/// The integers come first, and are tried more often, since an index that is not one ends a call early.
const INTEGERS: usize = 7;
const VALUES: &str = r#"0 ;; 1 ;; -1 ;; 2 ;; 300 ;; max_int ;; min_int ;; 'a' ;; '/' ;; 1.5 ;; nan ;; "" ;; "abc" ;; () ;;
    true ;; [] ;; [1] ;; [max_int; 2] ;; ["a"; "b"] ;; None ;; Some 1 ;; (1, 2) ;; (1, 2, 3) ;; [||] ;; [|1; 2|] ;;
    Array.make 3 0 ;; Bytes.make 2 'x' ;; Bytes.of_string "ab" ;; ref 1 ;; { a = 1; b = 2 } ;; { c = 1 } ;; Leaf ;;
    Node (Leaf, 1) ;; Inline { d = 1; e = 2 } ;; `A ;; `B 1 ;; Not_found ;; Failure "x" ;;
    (let exception L of int in L 1) ;; (let exception M in M) ;; succ ;; ( + ) 1 ;; lazy 1 ;; lazy (List.length []) ;;
    object val v = 1 method m = v end ;; object end ;; 3l ;; 4L ;; (module List : S) ;; Hashtbl.create 1 ;;
    format_of_string "%d" ;; Obj.new_block 0 0 ;; Obj.new_block 252 2 ;; Obj.new_block 1 2"#;

/// Bodies of functions of `x`, `y` and `z`.
const CONSTRUCTS: &str = r#"x.a ;; x.b <- y ;; x.c ;; { x with b = y } ;; x y ;; x ~label:y ;; x#m ;; Oo.copy x ;;
    match x with Leaf -> 0 | Node (_, n) -> n | Inline r -> r.e <- y; r.d ;; match x with (_, n) -> n ;;
    match x with [|_; n|] -> n | _ -> 0 ;; match x with "a" -> 1 | _ -> 0 ;; match x with 'a' .. 'z' -> 1 | _ -> 0 ;;
    match x with 1.5 -> 1 | _ -> 0 ;; match x with 3l -> 1 | _ -> 0 ;; match x with lazy n -> n ;;
    match x with `B n -> n | `A -> 0 ;; match x with Failure text -> text | Not_found -> "" ;;
    match Inline x with Inline r -> r.e ;; let module M = (val x : S) in M.length y ;; if x then 1 else 2 ;;
    try raise x with raised -> Printexc.to_string raised ;; Marshal.to_string x [] ;; Printf.sprintf x y ;;
    Hashtbl.hash x ;; Obj.dup x ;; Bytes.blit x 0 y 0 z ;; Array.append x y ;; compare (Inline x) (Inline y) ;;
    { hashtbl_size' = x } ;; { queue_count' = x } ;; { buffer_length' = x } ;;
    let queue = Queue.create () in Queue.add 1 queue; Obj.set_field queue 1 x; queue ;;
    let table = Hashtbl.create 1 in Hashtbl.add table 1 1; Obj.set_field table 1 x; table ;;
    let buffer = Buffer.create 1 in Obj.set_field buffer 1 x; buffer ;;
    let stack = Stack.create () in Obj.set_field stack 0 x; stack"#;

/// Interrupts a call that goes on for far longer than any of these should.
struct Patience(u32);

impl Observer for Patience {
    fn progress(&mut self, _: &Progress<'_>) -> bool {
        self.0 = self.0.saturating_sub(1);
        self.0 > 0
    }
}

/// Each primitive as the body of a function, from the rows of its table: `Add "%addint" 2,`.
fn primitives() -> Vec<String> {
    let table = read(project("src/ocaml/primitive.rs"));
    let body = |row: &str| {
        let [_, name, arity] = row.split_whitespace().collect::<Vec<_>>()[..] else {
            return None;
        };
        let arity: usize = arity.strip_suffix(',')?.parse().ok()?;
        let (arrows, arguments) = ("_ -> ".repeat(arity), ["x", "y", "z"][..arity].join(" "));
        Some(format!(
            "let module P = struct external call : {arrows}_ = {name} end in P.call {arguments}"
        ))
    };
    let rows = table.lines().filter(|row| row.contains('"'));
    let bodies: Vec<String> = rows.filter_map(body).collect();
    assert!(bodies.len() > 80, "only {} were found", bodies.len());
    bodies
}

#[test]
fn a_value_of_any_shape_in_any_place_gets_an_answer() {
    let values: Vec<&str> = VALUES.split(";;").collect();
    let mut bodies = primitives();
    bodies.extend(CONSTRUCTS.split(";;").map(String::from));
    let mut program = String::from(TYPES);
    for (index, value) in values.iter().enumerate() {
        writeln!(program, "let value_{index} = {value}").unwrap();
    }
    for (index, body) in bodies.iter().enumerate() {
        writeln!(program, "let call_{index} x y z = {body}").unwrap();
    }
    let random = &mut Rng::with_seed(1);
    // After a cast, the machine tries to read a value of the wrong shape by its layout.
    for ending in ["", "let _ = Obj.magic 0"] {
        let text = format!("{program}{ending}");
        let mut session = Session::new("a.ml", &text, options("64MiB", Thinning::Reachable));
        assert_eq!(session.ok("run")["status"], "finished");
        let (mut answered, mut refused) = (0, 0);
        for (index, body) in bodies.iter().enumerate() {
            for (first, choices) in
                (0..values.len()).flat_map(|first| [(first, INTEGERS), (first, values.len())])
            {
                let [second, third] = [(); 2].map(|()| random.usize(..choices));
                let command =
                    format!("print call_{index} value_{first} value_{second} value_{third}");
                let reply = session.0.execute(&command, &mut Patience(200));
                let reply = serde_json::to_value(reply).unwrap();
                let arguments = [first, second, third].map(|index| values[index]);
                assert!(
                    reply["interrupted"].is_null(),
                    "{body} loops on {arguments:?}"
                );
                answered += usize::from(reply["value"].is_string());
                refused += usize::from(reply["error"].is_string());
            }
        }
        assert!(answered > 1000 && refused > 1000, "{answered}, {refused}");
    }
}
