(* OCaml 5.4 has given these names to the library, where an earlier one must not see them. *)
let singleton = "mine"
module Pair = struct let swap = "my pair" end
open List
open Stdlib
let () = print_endline (singleton ^ ", " ^ Pair.swap)
