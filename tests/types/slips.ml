(* Each definition has one error. *)

let area r = 3.14 *. r + 1.
let half x = x /. 2
let greet name = "hello " + name
let length l = 0
let length l = match l with [] -> 0 | _ :: rest -> 1 + length rest rest
let () = print_newline
let () = Printf.printf "%d %d" 1
let numbers = [ 1, 2, 3 ]
let sum = List.fold_left ( + ) 0 numbers
let count = let n = ref 0 in n + 1
let sign x = if x > 0 then 1
let () = print_string "a" print_string "b"
let rec forever x = forever
let text = Printf.sprintf "%y"

type point = { x : int; y : int }
type colour = Red | Grey of int | Red

let missing = { x = 1 }
let frozen p = p.x <- 1
let bare = Grey
let tag (t : [ `A ]) = match t with `B -> 0
let call (o : < a : int >) = o#b
let same : 'a. 'a -> 'a = fun x -> x + 1

module Wrong : sig val f : int -> int end = struct let f x = x ^ "" end
module Short : sig val f : int val g : int end = struct let f = 1 end

type _ term = Int : int -> int term | Bool : bool -> bool term

let eval : type a. a term -> a = function Int n -> n | Bool _ -> 0
let escape (x : nowhere) = x
