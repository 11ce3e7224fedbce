(* [::] and [[]] may be the constructors of any type, and are then laid out as that type says. *)
module Paired = struct type 'a t = Last of 'a | ( :: ) of ('a * 'a t) end
module Second = struct type t = Stop | [] | One of int | ( :: ) of int * t end
module Typed = struct type _ t = [] : unit t | ( :: ) : 'a * 'b t -> ('a -> 'b) t end
module Flipped = struct type t = ( :: ) of t * int | [] end

let rec total : int Paired.t -> int = function Last x -> x | x :: rest -> x + total rest
let whole : int Paired.t -> int = function ( :: ) pair -> fst pair | Last _ -> 0
let rec count : type a. a Typed.t -> int = function [] -> 0 | _ :: rest -> 1 + count rest
let show value = Printf.printf "%d %d\n" (Hashtbl.hash value) (Obj.tag (Obj.repr value))

let () =
  let paired = Paired.(1 :: 2 :: ( :: ) (3, Last 4)) in
  Printf.printf "%d %d %d\n" (total paired) (whole paired) (count [ 1; "a" ]);
  show paired;
  show Second.[ 1; 2 ];
  show Flipped.([] :: 1);
  Printf.printf "%d %b\n" Second.(compare [ 1 ] (One 5)) Second.(match [ 1; 2 ] with [ _; 2 ] -> true | _ -> false)
