(* Every form of pattern, and what happens when none matches. *)
type shape = Dot | Line of int | Box of int * int | Named of { name : string; mutable size : int }
type point = { x : int; y : int; tag : char }
let show = print_endline
let describe = function
  | Dot | Line 0 | Box (0, _) | Box (_, 0) -> "nothing"
  | Line n when n < 0 -> "backwards"
  | Line (1 | 2 | 3 as n) -> "short " ^ string_of_int n
  | Line _ -> "long"
  | Box (w, h) when w = h -> "square"
  | Box _ -> "box"
  | Named { name = "" ; _ } -> "anonymous"
  | Named ({ name; _ } as r) -> r.size <- r.size + 1; name ^ string_of_int r.size
let () = List.iter (fun s -> show (describe s))
  [ Dot; Line 0; Line (-1); Line 2; Line 9; Box (3, 0); Box (2, 2); Box (1, 2); Named { name = ""; size = 0 }; Named { name = "n"; size = 4 } ]
let kind = function 'a' .. 'z' | 'A' .. 'Z' -> "letter" | '0' .. '9' -> "digit" | '\n' | '\t' | ' ' -> "space" | _ -> "other"
let () = String.iter (fun c -> show (kind c)) "q7 \255"
let arrays = function [||] -> 0 | [| a |] -> a | [| a; _; c |] -> a + c | _ -> -1
let () = List.iter (fun a -> print_int (arrays a)) [ [||]; [| 4 |]; [| 1; 2; 3 |]; [| 1; 2 |] ]; show ""
let lists = function [ a; b ] | a :: _ :: b :: _ -> a - b | [ a ] -> a | [] -> 0
let () = List.iter (fun l -> Printf.printf "%d " (lists l)) [ []; [ 1 ]; [ 5; 2 ]; [ 9; 0; 1; 7 ] ]; show ""
let numbers = function -1., _, _ -> "minus" | 0.5, 3L, _ -> "half" | _, _, 7l -> "seven" | _ -> "else"
let () = List.iter (fun n -> show (numbers n)) [ (-1., 0L, 0l); (0.5, 3L, 0l); (0.5, 4L, 7l); (nan, 0L, 0l) ]
let { x; y = down; _ } = { x = 1; y = 2; tag = 't' }
let swap ({ x; y; _ } as p : point) = { p with x = y; y = x }
let () = Printf.printf "%d %d %d\n" x down (swap { x = 3; y = 4; tag = ' ' }).x
let force (lazy n) = n
let () = print_int (force (lazy (6 * 7))); show ""
type colour = [ `Red | `Green ]
let paint = function #colour -> "colour" | `Grey n -> string_of_int n | `Mix (a, b) -> a ^ b
let () = List.iter (fun c -> show (paint c)) [ `Red; `Grey 5; `Mix ("a", "b") ]
let find key l = match List.assoc key l with v when v > 1 -> v | _ -> 0 | exception (Not_found | Exit) -> -1
let () = List.iter (fun k -> print_int (find k [ ("a", 1); ("b", 2) ])) [ "a"; "b"; "c" ]; show ""
let () = try (function Some n -> print_int n) None with Match_failure (_, line, column) -> Printf.printf "%d:%d\n" line column
let () = try let [ _ ] = [] in () with Match_failure (_, line, column) -> Printf.printf "%d:%d\n" line column
let () = try (match 3 with 1 -> ()) with Match_failure (_, line, column) -> Printf.printf "%d:%d\n" line column
let () = try assert (1 > 2) with Assert_failure (_, line, column) -> Printf.printf "%d:%d\n" line column
module M = struct type t = A | B of int end
let () = match M.B 3 with M.(B n) -> print_int n | M.A -> ()
type first = Same of int | Only_first
type second = Only_second | Same of int
let pick (v : first) = match v with Same n -> n | Only_first -> 0
let () = print_int (pick (Same 8)); show ""
type wide = { id : int; label : string }
type narrow = { id : int }
let () = Printf.printf "%d %d\n" ({ id = 1; label = "" } : wide).id { id = 2 }.id
let nested = function Some (Ok (a, [ b ])), (_ : unit) -> a + b | (Some (Error e), ()) -> e | _ -> 0
let () = Printf.printf "%d\n" (nested (Some (Ok (1, [ 2 ])), ()) + nested (Some (Error 10), ()))
let guard_falls = function (a, _) | (_, a) when a > 0 -> a | _ -> 0
let () = Printf.printf "%d %d\n" (guard_falls (1, 2)) (guard_falls (0, 2))
type _ expr = Int : int -> int expr | Pair : 'a expr * 'b expr -> ('a * 'b) expr | Fst : ('a * 'b) expr -> 'a expr
let rec eval : type a. a expr -> a = function Int n -> n | Pair (a, b) -> (eval a, eval b) | Fst p -> fst (eval p)
let () = print_int (eval (Fst (Pair (Int 4, Int 5)))); show ""
type open_type = ..
type open_type += Small | Large of int
let () = List.iter (function Small -> show "small" | Large n -> show (string_of_int n) | _ -> ()) [ Large 3; Small ]
